"""Builds a TLS context from the `ssl.*` settings of a Kafka client, with PEM or PKCS12 stores."""

import os
import re
import secrets
import ssl
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs12

from ...errors import MotifletError

MAX_FILE_BYTES = 4 << 20

_JAVA_MAGIC = (b"\xfe\xed\xfe\xed", b"\xce\xce\xce\xce")  # JKS and JCEKS.
_PEM_START = b"-----BEGIN "
_PEM_BLOCK = re.compile(rb"-----BEGIN ([A-Z0-9 ]+)-----([A-Za-z0-9+/=\s]*)-----END \1-----")
_UNREADABLE = (ValueError, TypeError, UnsupportedAlgorithm)


def tls_context(properties: Mapping[str, str]) -> ssl.SSLContext:
    """Verifies the broker against the trust store, or else against the system's authorities."""
    if any(key in properties for key in ("ssl.certificate.location", "ssl.key.location")):
        raise MotifletError(
            "put the client's key and certificate in one PEM file, as ssl.keystore.location"
        )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    algorithm = properties.get("ssl.endpoint.identification.algorithm", "https")
    context.check_hostname = algorithm.lower() not in {"", "none"}

    trusted = _store(
        properties, ("ssl.truststore.location", "ssl.ca.location"), "ssl.truststore.certificates"
    )
    if trusted is None:
        context.load_default_certs()
    else:
        password = properties.get("ssl.truststore.password")
        context.load_verify_locations(cadata=_pem(_authorities(trusted, password)).decode())
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # Java needs no root in the store.

    own = _store(
        properties, ("ssl.keystore.location",), "ssl.keystore.key", "ssl.keystore.certificate.chain"
    )
    if own is not None:
        _load_identity(context, *_identity(own, properties))
    return context


def read_small_file(path: str | os.PathLike[str], what: str) -> bytes:
    """Reads a local path, or a URL such as gs:// or s3:// for workers that share no disk."""
    try:
        with _open(os.fspath(path)) as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        reason = os.strerror(number) if number else "not a readable path"
        raise MotifletError(
            f"cannot read {what} ({reason}): it must be at that path on every worker"
        ) from None
    if len(data) > MAX_FILE_BYTES:
        raise MotifletError(f"{what} is over {MAX_FILE_BYTES >> 20} MiB: check the path")
    return data


def _open(path: str) -> Any:
    if "://" not in path:
        return open(os.path.expanduser(path), "rb")
    from pyarrow.fs import FileSystem

    system, name = FileSystem.from_uri(path)
    return system.open_input_stream(name)


def _store(properties: Mapping[str, str], files: tuple[str, ...], *inline: str) -> bytes | None:
    if text := "".join(properties.get(key, "") for key in inline):
        # A continued line loses its line breaks, which Kafka does not mind and OpenSSL does.
        return b"".join(
            b"-----BEGIN %b-----\n%b\n-----END %b-----\n" % (kind, b"".join(body.split()), kind)
            for kind, body in _PEM_BLOCK.findall(text.encode(errors="replace"))
        )
    for key in files:
        if properties.get(key):
            data = read_small_file(properties[key], key)
            if data.startswith(_JAVA_MAGIC):
                raise MotifletError(
                    f"{key} is a JKS store: convert it with `keytool -importkeystore "
                    "-srckeystore OLD -destkeystore NEW.p12 -deststoretype PKCS12`"
                )
            return data
    return None


def _authorities(store: bytes, password: str | None) -> list[x509.Certificate]:
    try:
        if _PEM_START in store:
            return x509.load_pem_x509_certificates(store)
        _, certificate, others = pkcs12.load_key_and_certificates(store, _encoded(password))
        if found := [each for each in (certificate, *others) if each is not None]:
            return found
    except _UNREADABLE:
        pass
    raise MotifletError(
        "no certificate could be read from the trust store: it must be PEM, or PKCS12 with the "
        "right ssl.truststore.password"
    )


def _identity(store: bytes, properties: Mapping[str, str]) -> tuple[Any, list[x509.Certificate]]:
    try:
        if _PEM_START in store:
            password = properties.get("ssl.key.password") if b"ENCRYPTED" in store else None
            private = serialization.load_pem_private_key(store, _encoded(password))
            return private, x509.load_pem_x509_certificates(store)
        password = properties.get("ssl.keystore.password")
        key, certificate, chain = pkcs12.load_key_and_certificates(store, _encoded(password))
        if key is not None and certificate is not None:
            return key, [certificate, *chain]
    except _UNREADABLE:
        pass
    raise MotifletError(
        "no key and certificate could be read from the key store: it must be PEM with the right "
        "ssl.key.password, or PKCS12 with the right ssl.keystore.password"
    )


def _load_identity(context: ssl.SSLContext, key: Any, chain: list[x509.Certificate]) -> None:
    # `ssl` loads a key only from a file, so it is written under a password that is never stored.
    password = secrets.token_hex().encode()
    encryption = serialization.BestAvailableEncryption(password)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "client.pem"
        path.write_bytes(
            key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, encryption) + _pem(chain)
        )
        try:
            context.load_cert_chain(path, password=password)
        except ssl.SSLError as error:
            raise MotifletError(
                f"the key store was refused ({error.reason}): check its key and certificate"
            ) from None


def _pem(certificates: list[x509.Certificate]) -> bytes:
    return b"".join(certificate.public_bytes(Encoding.PEM) for certificate in certificates)


def _encoded(password: str | None) -> bytes | None:
    return password.encode() if password else None
