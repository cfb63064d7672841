"""Keep `results.zarr` recent during a run, without holding up the journal."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from pipeline.request import Request
from pipeline.storage.publish import publish

_SHORTEST_PAUSE_SECONDS = 3.0
# Publishing takes at most about this share of the driver's time.
_SHARE_OF_TIME = 0.04


class Publisher:
    """Publishes from a thread of its own. A failure there is raised by the next call here."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._running: Future[None] | None = None
        self._due = 0.0
        self._stale = True

    def __enter__(self) -> "Publisher":
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown()

    def keep_up(self, request: Request, changed: bool) -> None:
        self._stale |= changed
        if self._running is not None and self._running.done():
            running, self._running = self._running, None
            running.result()
        if self._stale and self._running is None and time.monotonic() >= self._due:
            self._stale = False
            self._running = self._thread.submit(self._publish, request)

    def _publish(self, request: Request) -> None:
        started, used_before = time.monotonic(), time.process_time()
        publish(self._out, request)
        # Time spent waiting for a busy machine or a slow disk is no cost to the workers.
        cost = min(time.monotonic() - started, time.process_time() - used_before)
        self._due = time.monotonic() + max(_SHORTEST_PAUSE_SECONDS, cost / _SHARE_OF_TIME)
