"""How every kernel is compiled.

`cache`, `steps` and `addresses` override numba's internals, so they serve only the versions that
they were tested with. Any other gets plain `njit` and numba's own cache, with the same results.

No kernel uses fastmath: NaN and infinity are sentinels, and results must not depend on the CPU.
"""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numba

from ...errors import UsageError

_FLAGS = {"nogil": True, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
KNOWN_NUMBA = numba.__version__.startswith("0.68.") and not numba.config.DISABLE_JIT
if KNOWN_NUMBA:
    from .cache import Cache
    from .steps import compile_step


def kernel(function: Callable[..., Any] | None = None, *, allocates: bool = True) -> Any:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable.

    `allocates=False` drops reference counting, whose atomic operations make threads wait for each
    other. Such a kernel can neither create nor return an array.
    """
    if function is None:
        return functools.partial(kernel, allocates=allocates)
    if numba.config.DISABLE_JIT:
        return _needs_compiling
    counting = {"_nrt": allocates} if KNOWN_NUMBA else {}
    dispatcher = numba.njit(forceinline=False, **counting, **_FLAGS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # Nowhere to write: compile in each process.
        if KNOWN_NUMBA:
            dispatcher._cache = Cache(function)
        else:
            dispatcher.enable_caching()
    return dispatcher


def _needs_compiling(*_: Any, **__: Any) -> None:
    raise UsageError(
        "the kernels use vector instructions, which Python cannot run: unset NUMBA_DISABLE_JIT"
    )


def inline(function: Callable[..., Any]) -> Any:
    """A step of a kernel: merged into its callers, allocates nothing, not callable from Python."""
    flags: dict[str, Any] = {"forceinline": True, **_FLAGS}
    return compile_step(function, flags) if KNOWN_NUMBA else numba.njit(**flags)(function)
