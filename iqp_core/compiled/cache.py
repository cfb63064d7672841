"""The folder of compiled kernels. Finding it does not import Numba.

Numba invalidates a cached function only when its own file changes, not when a function or constant
that it imports does. So the folder is named after all the source that kernels can reach, and after
everything else that their machine code depends on.
"""

import hashlib
import os
import platform
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path

# Numba's own switch. Kernels then run as plain Python: at once, but a few hundred times slower.
INTERPRETER_SWITCH = "NUMBA_DISABLE_JIT"
IS_INTERPRETED = os.environ.get(INTERPRETER_SWITCH, "0") not in ("", "0")

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from iqp_core\.([\w.]+) import", re.M)
_DECORATORS = b"compiled.decorators"


@cache
def cache_folder() -> Path | None:
    """None if there is nowhere to keep kernels, or none are made."""
    name = f"kernels-{_digest()}"
    for root in [] if IS_INTERPRETED else _roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is executable code: one that another user controls is not loaded.
            if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
                continue
            (root / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
            return root / name
    return None


@contextmanager
def turn(purpose: str, seconds: float) -> Iterator[None]:
    """Wait up to so long for other processes that use the cache for the same purpose."""
    from filelock import FileLock

    with ExitStack() as stack:
        # Some file systems have no locks.
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(f"{cache_folder()}/.{purpose}", timeout=seconds))
        yield


def _digest() -> str:
    numba = find_spec("numba")
    installed = os.stat(numba.origin).st_mtime if numba and numba.origin else None
    digest = hashlib.sha256(f"{_PACKAGE} {sys.version_info} {installed} {_processor()}".encode())
    for source in _kernel_sources():
        digest.update(source)
    return digest.hexdigest()[:16]


def _kernel_sources() -> list[bytes]:
    """The modules that declare kernels, and all that those import from this package."""
    sources = {
        ".".join(path.relative_to(_PACKAGE).with_suffix("").parts).encode(): path.read_bytes()
        for path in _PACKAGE.rglob("*.py")
    }
    imports = {module: _IMPORT.findall(source) for module, source in sources.items()}
    reached = [module for module in sources if _DECORATORS in imports[module]]
    for module in reached:
        reached += {other for other in imports[module] if other in sources}.difference(reached)
    return [sources[module] for module in sorted(reached)]


def _processor() -> str:
    """Nodes that share a home folder may differ in the instructions that they can run."""
    with suppress(OSError), open("/proc/cpuinfo") as description:
        first_core = takewhile(str.strip, description)
        wanted = ("model", "flags", "Features", "CPU part")
        return "".join(line for line in first_core if line.startswith(wanted))
    return platform.machine()


def _roots() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else "user"
    return [
        *([Path(chosen) / f"iqp-sweep-{user}"] if chosen else []),
        _PACKAGE / "__pycache__",
        Path(home_cache) / "iqp-sweep",
        Path(tempfile.gettempdir()) / f"iqp-sweep-{user}",
    ]
