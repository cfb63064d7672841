"""What a Dask worker runs first. It travels as text, since bytecode can crash another Python.

So the scheduler needs no iqp-sweep, and a worker that lacks it can say so.
"""

import pickle
import time

from distributed import get_worker


def run(expected: "str | None", batch: "bytes | None") -> "tuple[str, bytes | str]":
    """The worker's address, and the pickled result of `run_batch` or why it cannot be used."""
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
    from pipeline.execution.openssl import keep_connections_apart

    keep_connections_apart()
    result = run_batch(*pickle.loads(batch))
    return get_worker().address, result if isinstance(result, str) else pickle.dumps(result)
