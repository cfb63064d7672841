"""Decide what to run next: long instances first, and short ones in batches."""

import heapq
import itertools
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pipeline.cells import Cell, Generated

Instance = tuple[Cell, int]
_USUAL_BATCH_SECONDS = 1.5
_LONGEST_BATCH_SECONDS = 5.0
_BATCHES_PER_SECOND = 30
_SHORTEST_BATCH_SECONDS = 0.05
_DOUBTFUL_SECONDS = 0.02
_LARGEST_BATCH = 1_000
_WORTH_A_CORE_SECONDS = 10


def batch_seconds(workers: int) -> float:
    """How long a batch should take: longer on a large cluster, so that the driver keeps up."""
    return min(max(_USUAL_BATCH_SECONDS, workers / _BATCHES_PER_SECOND), _LONGEST_BATCH_SECONDS)


@dataclass
class _CellQueue:
    """A cell's waiting replicates, the next one last, and the times of those that have run."""

    waiting: array
    guess: float
    sampled: bool = False
    measured: int = 0
    total: float = 0.0
    longest: float = 0.0
    ticket: int = -1

    @property
    def mean(self) -> float:
        return self.total / self.measured if self.measured else self.guess


class Backlog:
    """Every cell first runs one instance, to be timed. Then the cell with the longest time so far
    goes next, so that what remains at the end is short and shares out evenly.
    """

    def __init__(self, replicates: Mapping[Cell, Sequence[int]]) -> None:
        self._queues = {
            cell: _CellQueue(array("L", reversed(waiting)), _guess_seconds(cell))
            for cell, waiting in replicates.items()
        }
        self._heap: list[tuple[bool, float, int, Cell]] = []
        self._tickets = itertools.count()
        self._count = sum(len(queue.waiting) for queue in self._queues.values())
        self._seconds = sum(len(queue.waiting) * queue.mean for queue in self._queues.values())
        self._unmeasured = {cell for cell, queue in self._queues.items() if queue.waiting}
        for cell in self._queues:
            self._rank(cell)

    def __len__(self) -> int:
        return self._count

    @property
    def seconds(self) -> float | None:
        """One worker's time for what is waiting, once every cell has been timed."""
        return None if self._unmeasured else self._seconds

    @property
    def slots(self) -> int:
        """How many cores it is worth starting for."""
        by_time = self._count if self._unmeasured else 1 + self._seconds // _WORTH_A_CORE_SECONDS
        return min(self._count, int(by_time))

    def take(self, workers: int) -> list[Instance]:
        """The next batch. Batches shrink toward the end, so that all workers finish together."""
        share = self._seconds / (3 * workers)
        room = min(batch_seconds(workers), max(_SHORTEST_BATCH_SECONDS, share))
        batch: list[Instance] = []
        while self._count and len(batch) < _LARGEST_BATCH:
            *_, ticket, cell = self._heap[0]
            queue = self._queues[cell]
            if ticket != queue.ticket or not queue.waiting:
                heapq.heappop(self._heap)
                continue
            # While a cell's first instance is still out, it may be far slower than was guessed.
            in_doubt = queue.sampled and not queue.measured
            room -= max(queue.mean, _DOUBTFUL_SECONDS) if in_doubt else queue.mean
            if batch and room < 0:
                break
            batch.append((cell, queue.waiting.pop()))
            self._count -= 1
            self._seconds -= queue.mean
            if not queue.sampled:
                queue.sampled = True
                self._rank(cell)
        return batch

    def put_back(self, instances: Sequence[Instance]) -> None:
        for cell, replicate in reversed(instances):
            queue = self._queues[cell]
            queue.waiting.append(replicate)
            queue.sampled = queue.measured > 0
            self._count += 1
            self._seconds += queue.mean
        for cell in dict.fromkeys(cell for cell, _ in instances):
            self._rank(cell)

    def observe(self, cell: Cell, seconds: float) -> None:
        queue = self._queues[cell]
        self._unmeasured.discard(cell)
        earlier = queue.mean
        queue.measured += 1
        queue.total += seconds
        self._seconds += (queue.mean - earlier) * len(queue.waiting)
        if seconds > queue.longest:
            queue.longest = seconds
            self._rank(cell)

    def _rank(self, cell: Cell) -> None:
        """Enter the cell in the heap. Its earlier entries, with older tickets, are void."""
        queue = self._queues[cell]
        queue.ticket = next(self._tickets)
        seconds = queue.longest if queue.measured else queue.guess
        heapq.heappush(self._heap, (queue.sampled, -seconds, queue.ticket, cell))


def _guess_seconds(cell: Cell) -> float:
    """Rough, and used only until an instance of the cell has been timed."""
    if not isinstance(cell, Generated) or cell.code:
        return _LONGEST_BATCH_SECONDS
    if cell.family == "maxcut":
        return 0.1 + 1e-6 * cell.count("n") * (1 + cell.values["degree"])
    equalities = cell.count("equalities")
    hardness = 10 if cell.values.get("correlation", -1) < 0 or equalities else 1
    coupling = 0.1 if cell.family in ("separable", "printed") else 1
    rows = max(1, cell.count("m")) + equalities
    return 0.003 + 3e-8 * (cell.count("n") * rows) ** 2 * hardness * coupling
