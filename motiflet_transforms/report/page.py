"""The self-contained HTML report."""

import base64
import hashlib
import html
import os
import uuid
from collections.abc import Iterable, Iterator
from importlib.resources import files
from pathlib import Path
from string import Template

from ..errors import MotifletError
from ..formats.outputs import check_output
from .payload import details, summary, to_script_json, visible
from .sections import Panel, Section, fit_to_page

__all__ = ["Section", "check_report_path", "write_report"]

_SHARED_SCRIPTS = ("format", "plot", "axis", "charts")  # They know nothing of the report's page.
_SCRIPTS = (
    *("data", "signal", "timeline", "cursor", "stepper", "explorer", "motifs", "changes"),
    *("cycles", "odd", "curves", "events", "main"),
)


def shared_script() -> str:
    """The formats and charts, for any page."""
    return "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SHARED_SCRIPTS)])


def shared_style() -> str:
    return _asset("page.css") + _asset("cards.css")


def check_report_path(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, before hours of work go into its report."""
    target = Path(path)
    if "://" in str(path):
        raise _refusal(path, "it must be a local file")
    if target.exists() and not target.is_file():
        raise _refusal(path, "it is a folder" if target.is_dir() else "it is not a regular file")
    check_output(path, "report", "--report")
    try:
        probe = _draft_of(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _refusal(path, error.strerror) from error


def write_report(
    path: str | os.PathLike[str], sections: Iterable[Section | Panel], title: str = "Motif report"
) -> bool:
    """Write one page, whole or not at all. `sections` is read once, an item at a time.

    Returns False where there is nothing to show, and an earlier report is therefore kept.
    """
    check_report_path(path)
    panels, left_out = fit_to_page(sections)
    target = Path(path).resolve()
    if target.exists() and not any(p.trace.count or p.entries or p.failed for p in panels):
        return False
    draft = _draft_of(target)
    try:
        with draft.open("x", encoding="utf-8", newline="\n") as file:
            file.writelines(_page(panels, left_out, title))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise _refusal(path, error.strerror) from error
    finally:
        draft.unlink(missing_ok=True)
    return True


def _draft_of(target: Path) -> Path:
    return target.parent / f".report-{uuid.uuid4().hex}.tmp"


def _refusal(path: str | os.PathLike[str], cause: str | None) -> MotifletError:
    return MotifletError(
        f"cannot write the report to {str(path)!r} ({cause}): give --report another path"
    )


def _page(panels: list[Panel], left_out: int, title: str) -> Iterator[str]:
    style = shared_style()
    script = "\n".join([shared_script(), *(_asset(f"{name}.js") for name in _SCRIPTS)])
    # The browser itself then refuses any request, and any script but ours.
    policy = (
        f"default-src 'none'; img-src data:; style-src '{_digest(style)}'; "
        f"script-src '{_digest(script)}'"
    )
    head, tail = _asset("page.html").split("$data")
    yield Template(head).substitute(title=html.escape(visible(title)), policy=policy, style=style)
    yield _data("index", {"series": [summary(panel) for panel in panels], "leftOut": left_out})
    # One element for each series, so that the page parses only the one on show.
    for number, panel in enumerate(panels):
        yield _data(f"series-{number}", details(panel))
    yield Template(tail).substitute(script=script)


def _data(name: str, value: object) -> str:
    return f'<script type="application/json" id="{name}">{to_script_json(value)}</script>\n'


def _asset(name: str) -> str:
    return files(f"{__package__}.assets").joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
