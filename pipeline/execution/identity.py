"""Make sure that a worker runs the same code as the driver."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import iqp_core

Reply = tuple[str, bytes | str]
_PIPELINE = Path(__file__).parents[1]


@cache
def identity() -> str:
    """The version, and a digest of the source that workers run: checkouts share a version."""
    digest = hashlib.sha256()
    for path in (
        *sorted(Path(iqp_core.__file__).parent.rglob("*.py"), key=Path.as_posix),
        *sorted((_PIPELINE / "execution").glob("*.py"), key=Path.as_posix),
        *sorted((_PIPELINE / "own").glob("*.py"), key=Path.as_posix),
        *(_PIPELINE / name for name in ("cells.py", "record.py", "request.py")),
    ):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"iqp-sweep {iqp_core.__version__} (source {digest.hexdigest()[:12]})"


def entry_point() -> Callable[[str | None, bytes | None], Reply]:
    """The function that Dask is given. It replies with the worker's address and either the
    pickled result of `run_batch`, or a sentence saying why the worker cannot be used.

    Being nested, it is sent as code and not by name. So the scheduler needs no iqp-sweep, and a
    worker that lacks it can say so.
    """

    def run(expected: str | None, batch: bytes | None) -> tuple[str, bytes | str]:
        import pickle
        import time

        from distributed import get_worker

        try:
            from pipeline.execution.identity import identity

            found = expected and identity()
        except Exception as error:
            found = f"no usable iqp-sweep ({error})"
        mismatch = f"has {found}, and the driver has {expected}" if found != expected else ""
        if batch is None:
            return "", mismatch
        if mismatch:
            # A worker that hands batches back at once would be offered them all.
            time.sleep(1)
            return get_worker().address, mismatch

        from pipeline.execution.batch import run_batch

        result = run_batch(*pickle.loads(batch))
        return get_worker().address, result if isinstance(result, str) else pickle.dumps(result)

    return run
