"""Make sure that a worker runs the same code as the driver."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import iqp_core

Reply = tuple[str, bytes | str]
_PIPELINE = Path(__file__).parents[1]


@cache
def identity() -> str:
    """Our version, a digest of our source (checkouts share a version), and Python's version."""
    digest = hashlib.sha256()
    for path in (
        *sorted(Path(iqp_core.__file__).parent.rglob("*.py"), key=Path.as_posix),
        *sorted((_PIPELINE / "execution").glob("*.py"), key=Path.as_posix),
        *sorted((_PIPELINE / "user_code").glob("*.py"), key=Path.as_posix),
        *(_PIPELINE / name for name in ("cells.py", "record.py", "request.py")),
    ):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    python = "{}.{}".format(*sys.version_info)
    return f"iqp-sweep {iqp_core.__version__} (source {digest.hexdigest()[:12]}) on Python {python}"


def entry_point() -> Callable[[dict[str, Any]], Reply]:
    """The function that Dask is given: `entry.run`, with its arguments in a dictionary."""
    source = Path(__file__).with_name("entry.py").read_text(encoding="utf-8")
    return partial(eval, f"exec({source!r}) or run(expected, batch)")
