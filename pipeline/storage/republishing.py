"""Keep `results.zarr` recent during a run, without holding up the journal."""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from pipeline.request import Request
from pipeline.storage.publish import publish

_SHORTEST_PAUSE_SECONDS = 3.0
_LONGEST_PAUSE_SECONDS = 30.0
# Each publication reads the whole journal, so a large sweep publishes less often.
_PAUSE_PER_INSTANCE = 5e-4


class Publisher:
    """Publishes from a thread of its own. A failure there is raised by the next call here.

    After its first publication the thread calls `preload`, which may import heavy libraries: two
    threads that did so at once could each be handed the other's half-loaded modules.
    """

    def __init__(self, out: Path, preload: Callable[[], object] | None = None) -> None:
        self._out, self._preload = out, preload
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._running: Future[None] | None = None
        self._started = self._due = time.monotonic()
        self._stale = True

    def __enter__(self) -> "Publisher":
        # Two threads that each silence warnings for a moment can leave them silenced for good.
        self._filters = warnings.catch_warnings()
        self._filters.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown()
        self._filters.__exit__(None, None, None)
        if self._running is not None:
            self._running.result()

    def keep_up(self, request: Request, changed: bool) -> None:
        self._stale |= changed
        if self._running is not None and self._running.done():
            running, self._running = self._running, None
            running.result()
        if self._stale and self._running is None and time.monotonic() >= self._due:
            self.publish(request)
            if self._preload is not None:
                self._thread.submit(self._preload)
                self._preload = None

    def publish(self, request: Request) -> None:
        """Begin a publication, due or not. Leaving the `with` block waits for it."""
        self._stale = False
        self._running = self._thread.submit(self._publish, request)

    def _publish(self, request: Request) -> None:
        publish(self._out, request)
        now = time.monotonic()
        longest = _LONGEST_PAUSE_SECONDS + _PAUSE_PER_INSTANCE * request.instances
        self._due = now + min(max(_SHORTEST_PAUSE_SECONDS, now - self._started), longest)
