"""An operator's commands to and from JSON."""

import json
import uuid
from dataclasses import asdict
from typing import Any

from ..errors import MotifletError, one_of, real_number
from ..tracking.commands import ACTIONS, LONGEST_MUTE, MAX_NAME, Command

COMMAND_SCHEMA = 1
MAX_COMMAND_BYTES = 16_384
_MAX_CHARACTERS = {"id": 200, "sensor": 1000, "motif_id": MAX_NAME, "name": MAX_NAME}
_REQUIRED = ("id", "sensor", "action")
_OPTIONS = {"accept": ("motif_id", "also"), "name": ("motif_id", "name"), "mute": ("seconds",)}


def new_id() -> str:
    return uuid.uuid4().hex


def command_to_json(command: Command) -> str:
    """One line of ASCII, with only the fields that are given."""
    return json.dumps({"schema": COMMAND_SCHEMA, **_given(asdict(command))}, separators=(",", ":"))


def command_from_json(data: str | bytes) -> Command:
    """Refuses a field that it does not know: a misspelt `seconds` would mute for ever."""
    if len(data) > MAX_COMMAND_BYTES:
        raise MotifletError(f"not a command: it has more than {MAX_COMMAND_BYTES:,} bytes")
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise MotifletError("not a command: send a JSON object with an id, a sensor and an action")
    if (schema := document.pop("schema", COMMAND_SCHEMA)) != COMMAND_SCHEMA:
        raise MotifletError(
            f"the command has schema {schema!r:.20}, and this release reads {COMMAND_SCHEMA}: "
            "upgrade motiflet-transforms"
        )
    return _checked(_given(document))


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in fields.items() if each is not None and each is not False}


def _checked(fields: dict[str, Any]) -> Command:
    action = fields.get("action")
    for name in _REQUIRED:
        if not fields.get(name):
            raise MotifletError(f"the command has no {name}: give one")
    one_of("action", action, ACTIONS)
    if others := fields.keys() - {*_REQUIRED, *_OPTIONS.get(fields["action"], ())}:
        raise MotifletError(f"{action} takes no {min(others)!r:.40}: leave it out")
    for name, most in _MAX_CHARACTERS.items():
        text = fields.get(name, "")
        if not (isinstance(text, str) and len(text) <= most):
            raise MotifletError(f"a command's {name} must be text of up to {most:,} characters")
    if fields.get("also", True) is not True:
        raise MotifletError("a command's also must be true or false")
    if "seconds" in fields:
        fields["seconds"] = real_number("seconds", fields["seconds"], 0, LONGEST_MUTE)
    return Command(**fields)
