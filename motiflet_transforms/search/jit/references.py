"""`refer(record)`: how a kernel hands a named tuple to its steps."""

from typing import Any

from .compile import KNOWN_NUMBA, inline

__all__ = ["refer"]

if KNOWN_NUMBA:
    from .addresses import refer
else:

    @inline
    def refer(record: Any) -> Any:
        """By value, which is slower to compile and needs none of numba's internals."""
        return record
