"""Where the page listens, who may see it, and where its history is kept."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import UsageError, whole_number

LOOPBACK = "127.0.0.1"
_SHORTEST_TOKEN, _LONGEST_TOKEN = 16, 1024
_MAKE_A_TOKEN = "make one with: openssl rand -hex 24 > FILE"


@dataclass(frozen=True)
class PageOptions:
    """Port 0 takes any that is free. With no `history`, that ends with the process."""

    port: int
    title: str = "Live"
    history: str | None = None
    host: str = LOOPBACK
    token: str | None = field(default=None, repr=False)
    takes_commands: bool = True

    def __post_init__(self) -> None:
        whole_number("port", self.port, 0, 65535)
        if self.token is None and not is_loopback(self.host):
            raise UsageError(
                f"--host {self.host} opens the page to other machines, so it needs "
                f"--token-file FILE ({_MAKE_A_TOKEN})"
            )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def read_token(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            token = file.read(2 * _LONGEST_TOKEN).strip()
    except OSError as error:
        raise UsageError(
            f"cannot read the token file {path} ({error.strerror}): {_MAKE_A_TOKEN}"
        ) from None
    if not _SHORTEST_TOKEN <= len(token) <= _LONGEST_TOKEN or not all(32 < b < 127 for b in token):
        raise UsageError(
            f"the token in {path} must be {_SHORTEST_TOKEN} to {_LONGEST_TOKEN:,} ASCII "
            f"characters with no spaces: {_MAKE_A_TOKEN}"
        )
    return token.decode()
