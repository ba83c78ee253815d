"""Carries connections between a port on 127.0.0.1 and a Unix socket, in either direction.

A Unix socket is a file, so it crosses network namespaces. Each argument is `FROM=TO`, where one
end is a port and the other a path. Runs as a script, with the standard library alone.
"""

import asyncio
import contextlib
import fcntl
import functools
import socket
import struct
import sys

_SIOCSIFFLAGS, _IFF_UP = 0x8914, 0x1


def _raise_loopback() -> None:
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with contextlib.closing(writer), contextlib.suppress(OSError):
        while data := await reader.read(1 << 16):
            writer.write(data)
            await writer.drain()


async def _carry(target: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with contextlib.closing(writer), contextlib.suppress(OSError):
        if target.isdecimal():
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", int(target))
        else:
            far_reader, far_writer = await asyncio.open_unix_connection(target)
        await asyncio.gather(_copy(reader, far_writer), _copy(far_reader, writer))


async def _main(routes: list[str]) -> None:
    servers = []
    for route in routes:
        source, target = route.split("=")
        carry = functools.partial(_carry, target)
        if source.isdecimal():
            servers.append(await asyncio.start_server(carry, "127.0.0.1", int(source)))
        else:
            servers.append(await asyncio.start_unix_server(carry, source))
    print("relaying", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    if "--new-namespace" in sys.argv:
        sys.argv.remove("--new-namespace")
        _raise_loopback()
    asyncio.run(_main(sys.argv[1:]))
