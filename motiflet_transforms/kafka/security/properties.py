"""Reads the client properties file that Kafka's own tools take as `--command-config`.

No message here quotes the file, since any part of a mistyped line may be a password.
"""

import os
import re
import ssl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import javaproperties

from ...errors import MotifletError, UsageError
from .oauth import Credentials, Tokens, basic, shared_tokens
from .tls import read_small_file, tls_context

_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")
_SECURITY_PREFIXES = ("ssl.", "sasl.", "basic.auth.", "bearer.auth.", "schema.registry.")
_REGISTRY_HEADERS = {
    "bearer.auth.logical.cluster": "target-sr-cluster",
    "bearer.auth.identity.pool.id": "Confluent-Identity-Pool-Id",
}

_QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_JAAS_OPTION = re.compile(rf"""\s+([\w.-]+)\s*=\s*({_QUOTED}|[^\s;"']+)""")
_JAAS_MODULE = re.compile(r"\s*[\w.$]+\s+(?:required|requisite|sufficient|optional)", re.I)
_PLACEHOLDER = re.compile(r"\$\{[\w.-]+:[^}]*\}")


def client_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """kafka-python's arguments for the security settings and the client id in a properties file.

    The result holds secrets: call this where the client is made, and pass only the path around.
    Other settings, such as `acks` or `auto.offset.reset`, are not the file's to choose.
    """
    with _reading(path) as properties:
        return _arguments(properties)


def allows_compression(path: str | os.PathLike[str]) -> bool:
    with _reading(path) as properties:
        return properties.get("compression.type", "").lower() != "none"


@dataclass(frozen=True)
class RegistryLogin:
    headers: dict[str, str] = field(default_factory=dict, repr=False)
    tokens: Tokens | None = None
    tls: ssl.SSLContext | None = None


def registry_login(path: str | os.PathLike[str]) -> RegistryLogin:
    """From the settings of Confluent's clients, with or without `schema.registry.` before them."""
    with _reading(path) as properties:
        prefixed = _under("schema.registry.", properties)
        own = {**properties, **prefixed}
        headers = {header: own[key] for key, header in _REGISTRY_HEADERS.items() if own.get(key)}
        tokens = None
        if own.get("basic.auth.credentials.source", "").upper() == "SASL_INHERIT":
            headers["Authorization"] = basic(":".join(_login(properties)))
        elif own.get("basic.auth.user.info"):
            headers["Authorization"] = basic(own["basic.auth.user.info"])
        elif own.get("bearer.auth.credentials.source", "").upper() == "SASL_OAUTHBEARER_INHERIT":
            tokens = _tokens(properties, _under("bearer.auth.", own))
            if pool := tokens.extensions().get("identityPoolId"):
                headers.setdefault(_REGISTRY_HEADERS["bearer.auth.identity.pool.id"], pool)
        elif own.get("bearer.auth.issuer.endpoint.url"):
            tokens = _registry_tokens(_under("bearer.auth.", own), _tls_settings(prefixed))
        elif own.get("bearer.auth.token"):
            headers["Authorization"] = f"Bearer {own['bearer.auth.token']}"
        tls = tls_context(prefixed) if _tls_settings(prefixed) else None
        return RegistryLogin(headers, tokens, tls)


@contextmanager
def _reading(path: str | os.PathLike[str]) -> Iterator[dict[str, str]]:
    try:
        data = read_small_file(path, "the file")
    except MotifletError as error:  # Unlike a wrong setting, a missing file may yet appear.
        raise MotifletError(f"Kafka properties {os.fspath(path)!r}: {error}") from None
    try:
        yield _properties(data)
    except MotifletError as error:
        raise UsageError(f"Kafka properties {os.fspath(path)!r}: {error}") from None


def _properties(data: bytes) -> dict[str, str]:
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    try:
        properties = {key: value.strip() for key, value in javaproperties.loads(text).items()}
    except ValueError:
        raise MotifletError(r"a \u escape is incomplete: write a backslash as \\") from None
    used = (value for key, value in properties.items() if key.startswith(_SECURITY_PREFIXES))
    if "config.providers" in properties and any(map(_PLACEHOLDER.search, used)):
        raise MotifletError("config.providers is not supported: write the values in the file")
    return properties


def _arguments(properties: Mapping[str, str]) -> dict[str, Any]:
    secured = any(key.startswith(("ssl.", "sasl.")) for key in properties)
    if secured and "security.protocol" not in properties:
        raise MotifletError(
            "it has ssl or sasl settings but no security.protocol, so nothing would be secured: "
            "add security.protocol=SSL or SASL_SSL"
        )

    protocol = _choice(properties.get("security.protocol", "PLAINTEXT"), "security.protocol")
    arguments: dict[str, Any] = {"security_protocol": protocol}
    if protocol.endswith("SSL"):
        arguments["ssl_context"] = tls_context(properties)
    if protocol.startswith("SASL"):
        mechanism = properties.get("sasl.mechanism", properties.get("sasl.mechanisms", ""))
        arguments["sasl_mechanism"] = _choice(mechanism, "sasl.mechanism")
        if arguments["sasl_mechanism"] == "OAUTHBEARER":
            arguments["sasl_oauth_token_provider"] = _tokens(properties)
        else:
            user, arguments["sasl_plain_password"] = _login(properties)
            if arguments["sasl_mechanism"] != "PLAIN":  # RFC 5802, which kafka-python overlooks.
                user = user.replace("=", "=3D").replace(",", "=2C")
            arguments["sasl_plain_username"] = user
    if client_id := properties.get("client.id"):
        arguments["client_id"] = client_id
    return arguments


def _choice(value: str, key: str) -> str:
    allowed = _PROTOCOLS if key == "security.protocol" else _MECHANISMS
    if value.upper() not in allowed:
        raise MotifletError(f"set {key} to one of {', '.join(allowed)}")
    return value.upper()


def _login(properties: Mapping[str, str]) -> tuple[str, str]:
    if "sasl.jaas.config" in properties:
        login = _jaas_options(properties["sasl.jaas.config"])
    else:  # As librdkafka spells them.
        login = {name: properties.get(f"sasl.{name}", "") for name in ("username", "password")}
    if login.get("tokenauth", "").lower() == "true":
        raise MotifletError("delegation tokens are not supported: use a user's own password")
    if not (login.get("username") and login.get("password")):
        raise MotifletError(
            "cannot read a username and a password: write sasl.jaas.config=LOGIN_MODULE required "
            'username="NAME" password="PASSWORD";'
        )
    return login["username"], login["password"]


def _tokens(properties: Mapping[str, str], first: Mapping[str, str] = {}) -> Tokens:
    """The credentials are JAAS options, or settings as in Kafka 4.1 and librdkafka.

    A registry's own settings come `first`.
    """
    jaas = _jaas_options(properties.get("sasl.jaas.config", ""))
    own = _under("sasl.oauthbearer.", properties)
    listed = (each.partition("=") for each in own.get("extensions", "").split(",") if each.strip())
    extensions = {name.strip(): value.strip() for name, _, value in listed}

    def either(setting: str, option: str) -> str:
        kafkas = own.get(f"client.credentials.{setting}") or own.get(setting)
        return first.get(setting) or kafkas or jaas.get(option, "")

    credentials = Credentials(
        first.get("issuer.endpoint.url") or own.get("token.endpoint.url", ""),
        either("client.id", "clientId"),
        either("client.secret", "clientSecret"),
        either("scope", "scope"),
        urlencode=own.get("header.urlencode", "").lower() == "true",
        extensions=tuple((extensions | _under("extension_", jaas)).items()),
        tls=_tls_settings(jaas),
    )
    if not credentials.is_complete:
        raise MotifletError(
            "OAUTHBEARER needs sasl.oauthbearer.token.endpoint.url=https://..., and "
            'sasl.jaas.config=LOGIN_MODULE required clientId="ID" clientSecret="SECRET";'
        )
    return shared_tokens(credentials)


def _registry_tokens(own: Mapping[str, str], tls: tuple[tuple[str, str], ...]) -> Tokens:
    client_id, secret, scope = (own.get(key, "") for key in ("client.id", "client.secret", "scope"))
    credentials = Credentials(own["issuer.endpoint.url"], client_id, secret, scope, tls=tls)
    if not credentials.is_complete:
        raise MotifletError(
            "bearer.auth.issuer.endpoint.url must be an https address, and needs "
            "bearer.auth.client.id and bearer.auth.client.secret"
        )
    return shared_tokens(credentials)


def _under(prefix: str, settings: Mapping[str, str]) -> dict[str, str]:
    return {key.removeprefix(prefix): v for key, v in settings.items() if key.startswith(prefix)}


def _tls_settings(settings: Mapping[str, str]) -> tuple[tuple[str, str], ...]:
    return tuple(item for item in settings.items() if item[0].startswith("ssl."))


def _jaas_options(text: str) -> dict[str, str]:
    """The options of `Module required name="value" ...;`, or none if that is not its form."""
    options: dict[str, str] = {}
    match = _JAAS_MODULE.match(text)
    if match is None:
        return {}
    while option := _JAAS_OPTION.match(text, match.end()):
        match, (name, value) = option, option.groups()
        options[name] = re.sub(r"\\(.)", r"\1", value[1:-1]) if value[0] in "\"'" else value
    return options if text[match.end() :].strip() in {";", ""} else {}
