"""Kernels compile in groups, so that only those needed are made, on several cores at once."""

import gc
import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

from iqp_core.compiled import clock
from iqp_core.compiled.cache import IS_INTERPRETED, cache_folder, turn

if TYPE_CHECKING:
    from iqp_core.child import Child

# Beyond this many processes the longest group decides, and each takes about 400 MB.
_MOST_PROCESSES = 4
COMPILER = "iqp-compiler"
_ALLOCATIONS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN")
_NOTICE, _LONGEST_WAIT = "Compiling for this machine. Each group is compiled once.", 120


class KernelGroup(NamedTuple):
    """Calling `exercise` ("module:function") runs the group's kernels. `seconds` is rough."""

    title: str
    seconds: float
    exercise: str
    arguments: tuple[object, ...] = ()


_loaded: set[KernelGroup] = set()
# A command sets this, to be told how compiling goes. The library is silent.
PROGRESS: ContextVar[Callable[[str], object]] = ContextVar("progress", default=lambda _: None)


def load(groups: Iterable[KernelGroup]) -> None:
    """Have the groups ready to run in this process. The clock stands still meanwhile."""
    if waiting := [group for group in groups if group not in _loaded and not IS_INTERPRETED]:
        with clock.stopped():
            if uncompiled(waiting):
                PROGRESS.get()(_NOTICE)
                # Of the workers that share a cache one compiles, and the others find it done.
                with turn("compiling", _LONGEST_WAIT), Compilation(waiting, False) as compilation:
                    compilation.wait()
            for group in waiting:
                _exercise(group)


def uncompiled(groups: Iterable[KernelGroup]) -> list[KernelGroup]:
    """The groups that the cache lacks and could hold, longest first."""
    lacking = {group for group in groups if (mark := _mark(group)) and not mark.exists()}
    return sorted(lacking, key=lambda group: -group.seconds)


class Compilation:
    """Fills the cache from other processes, which end on leaving the `with` block.

    A group that fails there is compiled by the process that next needs it.
    """

    def __init__(self, groups: Iterable[KernelGroup], announce: bool = True) -> None:
        self._waiting, self._announce = uncompiled(groups), announce
        self._count, self._done = len(self._waiting), 0
        self._say = PROGRESS.get()
        self._children: list[Child] = []

    def __enter__(self) -> "Compilation":
        self._started, self._jobs = time.monotonic(), []
        if self._waiting:
            from iqp_core.child import Child

            processes = min(self._count, cores(), _MOST_PROCESSES)
            if self._announce:
                self._say(_NOTICE)
            with suppress(OSError):
                self._children += (Child(COMPILER) for _ in range(processes))
            threads = ThreadPoolExecutor(processes)
            self._jobs = [threads.submit(self._work, child) for child in self._children]
            threads.shutdown(wait=False)
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.kill()
        self.wait()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether it has ended."""
        return not wait(self._jobs, seconds).not_done

    def _work(self, child: "Child") -> None:
        with suppress(Exception):
            # Looking for garbage among Numba's many objects takes a tenth of the time.
            child.call(gc.disable)
            while self._waiting:
                group = self._waiting.pop(0)
                child.call(_exercise, group)
                self._done += 1
                seconds = time.monotonic() - self._started
                self._say(
                    f"Compiled {self._done} of {self._count}: {group.title} ({seconds:.0f} s)"
                )
        child.close()


def _exercise(group: KernelGroup) -> None:
    resolve_name(group.exercise)(*group.arguments)
    _loaded.add(group)
    if (mark := _mark(group)) and not mark.exists():
        with suppress(OSError):
            mark.touch()


def _mark(group: KernelGroup) -> Path | None:
    folder = cache_folder()
    return folder and folder / f"compiled {group.title}"


def cores() -> int:
    """Some queues grant fewer cores than they pin."""
    pinned = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    granted = (os.environ.get(name, "") for name in _ALLOCATIONS)
    counts = [int(count) for count in granted if count.isdecimal() and int(count)]
    return min([len(pinned) or os.cpu_count() or 1, *counts[:1]])
