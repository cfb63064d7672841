"""Numba decorators for this package's kernels: cached on disk, and free of the GIL.

Numba invalidates a cached function only when its own file changes, not when a function it calls
does. So each folder's kernels are cached under a digest of all of that folder's kernel files,
and a kernel calls only kernels of its own folder.
"""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets sums vectorise. Results then depend on the processor's vector width, so code that must
# repeat exactly across machines does not use it.
_REORDERING = {"reassoc", "nsz", "contract"}


def kernel(function: Function) -> Function:
    """Compile a function with strict IEEE arithmetic."""
    return _compile(function, fastmath=False, _nrt=True)


def vector_kernel(function: Function) -> Function:
    """Compile a function whose floating-point sums may be reordered.

    It is built without Numba's runtime, so it cannot allocate and counts no references.
    """
    return _compile(function, fastmath=_REORDERING, _nrt=False)


def rough_kernel(function: Function) -> Function:
    """Like `vector_kernel` with every fast-math licence, for results that no proof relies on."""
    return _compile(function, fastmath=True, _nrt=False)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, which is much quicker. Python must never call it.

    It takes the arithmetic of its callers, so they must all be of one kind. It cannot allocate.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def step(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def _compile(function: Function, **options: Any) -> Function:
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    settings: Any = numba.config
    users_folder = settings.CACHE_DIR
    settings.CACHE_DIR = folder or users_folder
    try:
        compiler = numba.njit(cache=bool(folder), nogil=True, error_model="numpy", **options)
        return cast(Function, compiler(function))
    finally:
        settings.CACHE_DIR = users_folder


@cache
def _cache_folder(source_folder: Path) -> str | None:
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for path in sorted(source_folder.glob("*.py")):
        source = path.read_bytes()
        if b"iqp_core.compiled" in source:
            digest.update(source)
    for root in _cache_roots():
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is executable code: one that another user controls is not loaded.
            if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
                continue
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def _cache_roots() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else "user"
    return [
        *([Path(chosen) / f"iqp-sweep-{user}"] if chosen else []),
        Path(__file__).parent / "__pycache__",
        Path(home_cache) / "iqp-sweep",
        Path(tempfile.gettempdir()) / f"iqp-sweep-{user}",
    ]
