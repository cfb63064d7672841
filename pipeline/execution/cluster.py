"""A connected Dask cluster, and which of its workers may be used."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from distributed import Client, Future

from iqp_core import InputError
from pipeline.errors import SweepStopped
from pipeline.execution.identity import entry_point
from pipeline.wording import log

_CENSUS_SECONDS = 1.0
_SILENCE_SECONDS, _RETRY_SECONDS = 120, 15


class Cluster:
    """`expected` is the identity that workers must have, or None if they are this installation."""

    def __init__(
        self, client: Client, expected: str | None, tend: Callable[[int, int], None] | None = None
    ) -> None:
        self.client, self._expected, self._tend = client, expected, tend
        self._threads: dict[str, int] = {}
        self._rejected: dict[str, str] = {}
        self._counted_at = -_CENSUS_SECONDS

    @property
    def workers(self) -> int:
        """How many instances could run at once at the last count."""
        return sum(self._threads[address] for address in self._usable())

    def keep_up(self, slots: int, results: int) -> None:
        """Count the workers, and let a job queue adjust to the work."""
        if time.monotonic() > self._counted_at + _CENSUS_SECONDS:
            self.check_connection()
            if self._tend:
                self._tend(slots, results)

    def check_connection(self) -> None:
        self._threads = self._ask(self.client.nthreads, callback_timeout=_SILENCE_SECONDS)
        self._counted_at = time.monotonic()

    def check_workers(self) -> None:
        """Refuse to start if a connected worker runs other code. Later ones are turned away."""
        arguments = {"expected": self._expected, "batch": None}
        replies = self._ask(self.client.run, entry_point(), arguments, on_error="ignore")
        wrong = {address: mismatch for address, (_, mismatch) in replies.items() if mismatch}
        if wrong:
            address, mismatch = next(iter(wrong.items()))
            raise InputError(
                f"The worker at {address} {mismatch} ({len(wrong)} of {len(replies)} workers "
                "differ). Install the driver's versions on every worker and restart them."
            )

    def reject(self, address: str, reason: str) -> None:
        is_new = address not in self._rejected
        self._rejected[address] = reason
        self.check_connection()
        if self._threads and not self._usable():
            raise SweepStopped(f"No worker can be used: the one at {address} {reason}.")
        if is_new:
            log.warning(f"Not using the worker at {address}: it {reason}.")

    def submit(self, function: Callable[..., Any], batch: bytes, **options: Any) -> Future:
        if self._rejected.keys() & self._threads.keys() and self._usable():
            options |= {"workers": self._usable(), "allow_other_workers": True}
        arguments = {"expected": self._expected, "batch": batch}
        return self._ask(self.client.submit, function, arguments, **options)

    def tell_workers(self, function: Callable[..., None], *arguments: Any) -> None:
        """For tidying up, so a worker that does not hear of it is no fault."""
        with suppress(Exception):
            options = {"workers": self._usable(), "on_error": "ignore"}
            self.client.sync(self.client._run, function, *arguments, **options, callback_timeout=10)

    def _ask(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """One failed call says little: a connection can break while the scheduler is well."""
        last_try = time.monotonic() + _RETRY_SECONDS
        while True:
            try:
                if self.client.status != "running":
                    raise OSError("the connection closed")
                return call(*arguments, **options)
            except Exception as error:
                # A client that has just lost its connection raises errors of every kind.
                is_running = self.client.status == "running"
                if is_running and not isinstance(error, OSError | AttributeError | RuntimeError):
                    raise
                if self.client.status == "closed" or time.monotonic() > last_try:
                    raise SweepStopped(f"Lost the scheduler: {error or 'no answer'}.") from None
                time.sleep(0.2)

    def _usable(self) -> list[str]:
        return [address for address in self._threads if address not in self._rejected]
