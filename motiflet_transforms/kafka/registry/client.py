"""The little that is needed of a schema registry's REST API."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from ...errors import MotifletError, UsageError
from ..faults import UnreachableError
from ..security.http import is_web_address, request_json
from ..security.properties import RegistryLogin, registry_login

_MEDIA_TYPE = "application/vnd.schemaregistry.v1+json"
_NOT_PERMITTED = 42205
_MOST_REFERENCES = 1000


class RegistryError(MotifletError):
    """The registry cannot be used for now. This says nothing about a record."""


class UnknownSchemaError(MotifletError):
    """The registry says that it has no such schema, which may change within seconds."""


@dataclass(frozen=True)
class Schema:
    kind: str  # AVRO, PROTOBUF or JSON.
    text: str
    references: dict[str, str]  # Texts by name, indirect ones too, each after those that it uses.


@dataclass(frozen=True)
class Registry:
    """`url` may list several nodes after commas, which are tried in turn.

    `properties` is a path, read at each request, so that no secret travels or grows stale.
    """

    url: str
    properties: str | None = None

    def __post_init__(self) -> None:
        if not all(map(is_web_address, self._nodes)) or "?" in self.url:
            raise UsageError(
                "`schema_registry` must be an address such as https://HOST:8081, with its login "
                "in the client properties"
            )

    @property
    def _nodes(self) -> list[str]:
        return [node.strip().rstrip("/") for node in self.url.split(",")]

    def __str__(self) -> str:
        return f"the schema registry at {self.url}"

    def check(self) -> None:
        """Raises for a wrong address or login, but not for an outage, which is waited out."""
        try:
            status, answer = self._request("/subjects?limit=1")
        except UnreachableError:
            return
        if status != 403 and not isinstance(answer, list):  # It may see only its own subjects.
            raise self._failure(status)

    def shows_nothing(self) -> bool:
        """As a registry does that is empty, or whose ACLs grant this login no subject."""
        try:
            return self._request("/subjects?limit=1") == (200, [])
        except MotifletError as error:
            raise RegistryError(str(error)) from None

    def schema(self, schema_id: int, subject: str | None = None) -> Schema:
        """Raises RegistryError, or MotifletError if the registry does not have all of it.

        An id is unique only within a context, which the registry finds by the `subject`.
        """
        path, what, found = f"/schemas/ids/{schema_id}", f"schema {schema_id}", None
        if subject is not None:
            with suppress(UnknownSchemaError):  # Subjects may be named after their record instead.
                found = self._get(f"{path}?subject={quote(subject, safe='')}", what)
        found = found or self._get(path, what)
        references: dict[str, str] = {}
        self._follow(found, references, set())
        return Schema(found.get("schemaType") or "AVRO", found["schema"], references)

    def register(self, subject: str, avro_schema: dict[str, Any]) -> int:
        """The schema's id. One that is registered already needs no right to write."""
        body = json.dumps({"schema": json.dumps(avro_schema)}).encode()
        path = f"/subjects/{quote(subject, safe='')}"
        for each in (path, f"{path}/versions"):
            status, answer = self._request(each, body)
            if status == 200 and isinstance(answer, dict) and isinstance(answer.get("id"), int):
                return answer["id"]
        if isinstance(answer, dict) and answer.get("error_code") == _NOT_PERMITTED:
            raise RegistryError(
                f"{self} is read-only for the subject {subject!r}: register the schema at the "
                "registry that it copies, or set the subject's mode to READWRITE"
            )
        if status in (409, 422):
            raise RegistryError(
                f"{self} refuses the events' schema under the subject {subject!r}, which holds an "
                "incompatible one: write to another topic, or delete that subject"
            )
        raise self._failure(status)

    def _follow(self, found: dict[str, Any], texts: dict[str, str], seen: set[str]) -> None:
        for reference in found.get("references") or ():
            name, subject, version = (reference.get(key) for key in ("name", "subject", "version"))
            if name not in seen:
                seen.add(name)
                if len(seen) > _MOST_REFERENCES:
                    raise MotifletError(f"its schema has over {_MOST_REFERENCES:,} references")
                # A reference lies in the context of the schema that has it, unless it names one.
                context = re.match(r":\.[^:]*:|", str(found.get("subject")))
                if context and not str(subject).startswith(":."):
                    subject = f"{context[0]}{subject}"
                path = f"/subjects/{quote(str(subject), safe='')}/versions/{quote(str(version))}"
                # A version that was deleted softly still serves the schemas that refer to it.
                used = self._get(f"{path}?deleted=true", f"version {version} of {subject!r}")
                self._follow(used, texts, seen)
                texts[name] = used["schema"]

    def _get(self, path: str, what: str) -> dict[str, Any]:
        try:
            status, answer = self._request(path)
        except MotifletError as error:
            raise RegistryError(str(error)) from None
        answer = answer if isinstance(answer, dict) else {}
        if status == 200 and isinstance(answer.get("schema"), str):
            return answer
        # A bare 404 may be a proxy's, while the registry behind it is down.
        if status == 404 and answer.get("error_code") in (40401, 40402, 40403):
            raise UnknownSchemaError(f"{self} has no {what}")
        raise self._failure(status)

    def _request(self, path: str, body: bytes | None = None) -> tuple[int, Any]:
        login = registry_login(self.properties) if self.properties else RegistryLogin()
        headers = {"Accept": f"{_MEDIA_TYPE}, application/json", "Content-Type": _MEDIA_TYPE}
        headers |= login.headers
        if login.tokens is not None:
            headers["Authorization"] = f"Bearer {login.tokens.token()}"
        answers, outage = [], None
        for node in self._nodes:
            try:
                answers.append(request_json(str(self), node + path, headers, body, login.tls))
            except UnreachableError as error:
                outage = error
            if answers and answers[-1][0] != 404:  # Another node may have it already.
                break
        if outage is not None and not answers:
            raise outage
        status, answer = answers[-1]
        if status == 401 and login.tokens is not None:
            login.tokens.forget()
        return status, answer

    def _failure(self, status: int) -> RegistryError:
        if status in (401, 403):
            return RegistryError(
                f"{self} refused the login (status {status}): check basic.auth.user.info or "
                "bearer.auth.* in the client properties"
            )
        return RegistryError(
            f"{self.url} does not answer as a schema registry (status {status}): check the address"
        )
