"""Compare a request with the journal: what is done, what failed, and what is still to do."""

from array import array
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from pipeline.cells import Cell
from pipeline.request import Action, Request
from pipeline.self_check import contradiction
from pipeline.storage.journal import Journal
from pipeline.storage.provenance import heuristics_of

_EXAMPLES_KEPT = 20


class Trouble(NamedTuple):
    cell: Cell
    replicate: int
    reason: str
    step: Action | None = None


@dataclass
class Survey:
    """Counts are of instances, by cell. Only the first few troubles of each kind are kept."""

    done: Counter[Cell] = field(default_factory=Counter)
    failed: Counter[Cell] = field(default_factory=Counter)
    unfinished: dict[Cell, array] = field(default_factory=dict)
    failures: list[Trouble] = field(default_factory=list)
    contradictions: list[Trouble] = field(default_factory=list)
    contradicted: int = 0

    @property
    def to_run(self) -> int:
        return sum(map(len, self.unfinished.values()))

    def counts(self) -> str:
        failed = self.failed.total()
        return f"{self.done.total():,} done, {self.to_run - failed:,} pending, {failed:,} failed"


def survey(journal: Journal, request: Request) -> Survey:
    found, heuristics = Survey(), heuristics_of(journal, request)
    for cell, count in request.replicates.items():
        unfinished = found.unfinished[cell] = array("L")
        unseen = 0
        for replicate, record in journal.records(cell.key, count):
            unfinished.extend(range(unseen, replicate))
            unseen = replicate + 1
            if conflict := contradiction(record.under(heuristics)):
                found.contradicted += 1
                _keep(found.contradictions, Trouble(cell, replicate, conflict))
            missing = record.missing(request.work)
            if not missing:
                found.done[cell] += 1
                continue
            unfinished.append(replicate)
            if failed := [step for step in missing if step in record.failures]:
                reasons = "\n".join(dict.fromkeys(record.failures[step] for step in failed))
                found.failed[cell] += 1
                _keep(found.failures, Trouble(cell, replicate, reasons, failed[0]))
        unfinished.extend(range(unseen, count))
    return found


def _keep(examples: list[Trouble], trouble: Trouble) -> None:
    if len(examples) < _EXAMPLES_KEPT:
        examples.append(trouble)
