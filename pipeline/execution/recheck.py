"""Run a user's families and rules again on stored instances, to see what no digest can."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple

from iqp_core import BASELINES, RULE_SETS
from pipeline.cells import Cell, Generated
from pipeline.execution.workbench import DIFFERS_FROM_STORED
from pipeline.record import Record
from pipeline.request import Request, Work
from pipeline.settings.sweep import Settings
from pipeline.storage.code_versions import Candidate, CodeVersions, Match
from pipeline.storage.journal import Journal
from pipeline.storage.layout import cells_of
from pipeline.user_code.parcel import Parcel
from pipeline.variants import links
from pipeline.wording import listed, log

# A sample stops at whichever comes first, but has at least the fewest instances.
_SAMPLE_SECONDS, _FEWEST_INSTANCES, _MOST_INSTANCES = 2.0, 2, 64
_SECONDS_TO_DRAW_A_COEFFICIENT = 2e-7
_REPEATS, _REPEATED_INSTANCES = 4, 8

# Does the work on these replicates of each cell, and gives a journal of just those results.
Compute = Callable[[Work, dict[Cell, list[int]], Parcel], Journal]


class Verdict(Enum):
    AGREES = auto()
    DIFFERS = auto()
    RANDOM = auto()
    NO_EVIDENCE = auto()


class _Probe(NamedTuple):
    cell: Cell
    replicate: int
    record: Record


class Recheck:
    """Decides under which key each own function's results are read and written."""

    def __init__(self, settings: Settings, journal: Journal, compute: Compute) -> None:
        self._settings, self._journal, self._compute = settings, journal, compute
        self.versions = CodeVersions(journal)
        self.random: set[str] = set()
        self._keys: dict[str, str] = {}
        self._request = self.versions.likeliest(settings.request, settings.digests)

    def run(self) -> Request:
        request = self._request
        cells = (cell for cell in request.replicates if isinstance(cell, Generated) and cell.code)
        for family in dict.fromkeys(cell.family for cell in cells):
            self._decide([family], is_family=True)
        # Rules that only ever ran in one chain share the blame for it.
        while groups := [g for rules in request.work.rules if (g := self._undecided(rules))]:
            self._decide(min(groups, key=len), is_family=False)
        for name, key in (request.code | self._keys).items():
            self.versions.adopt(
                name, key, self._settings.digests[name].current, name in self.random
            )
        for name in sorted(self.random):
            log.warning(
                f"Warning: {name} is random: it gave different results on one instance. Its stored "
                "results are kept, but cannot be repeated, and a change in its data goes unseen."
            )
        return self._follow({})

    def _undecided(self, rules: str) -> list[str]:
        names = dict.fromkeys(links(rules))
        return [name for name in names if name in self._request.code and name not in self._keys]

    def _decide(self, names: list[str], is_family: bool) -> None:
        options = [self.versions.candidates(n, self._settings.digests[n], True) for n in names]
        chosen, unrefuted = None, []
        for candidates in itertools.product(*(each[:-1] for each in options)):
            verdict = self._judge(dict(zip(names, candidates, strict=True)), is_family)
            is_plausible = all(each.match != Match.UNKNOWN for each in candidates)
            if verdict == Verdict.AGREES or (verdict == Verdict.RANDOM and is_plausible):
                chosen = candidates
                self.random.update(names if verdict == Verdict.RANDOM else ())
                break
            if verdict == Verdict.NO_EVIDENCE and is_plausible:
                unrefuted.append(candidates)
        if len(names) > 1 and any(len(each) == 1 for each in options):
            unrefuted.append(tuple(each[0] for each in options))
        chosen = chosen or next(iter(unrefuted), tuple(each[-1] for each in options))
        self._keys |= {name: each.key for name, each in zip(names, chosen, strict=True)}
        stored = self._journal.fact("own_code", {})
        for name, (first, *_) in zip(names, options, strict=True):
            if first.key == stored.get(name) != self._keys[name]:
                log.warning(
                    f"{name} no longer gives the results that are stored, so its code, its data or "
                    "a library has changed. Those results are set aside."
                )

    def _judge(self, candidates: dict[str, Candidate], is_family: bool) -> Verdict:
        keys = {name: each.key for name, each in candidates.items()}
        if all(self.versions.is_random(*item) for item in keys.items()):
            return Verdict.RANDOM
        request = self._follow(keys)
        is_sampled = all(each.match == Match.SAME for each in candidates.values())
        verdicts = set()
        for rules in ["none"] if is_family else self._labels(set(keys)):
            cells = self._cells(request, next(iter(keys)) if is_family else None)
            probes = self._sample(cells, rules) if is_sampled else self._stored(cells, rules)
            if not is_sampled and probes:
                log.info(f"Checking that {listed([*keys])} still gives its stored results.")
            verdicts.add(self._compare(probes, rules, [*keys]))
            if verdicts & {Verdict.DIFFERS, Verdict.RANDOM}:
                return (verdicts - {Verdict.AGREES, Verdict.NO_EVIDENCE}).pop()
        return Verdict.AGREES if Verdict.AGREES in verdicts else Verdict.NO_EVIDENCE

    def _compare(self, probes: list[_Probe], rules: str, names: list[str]) -> Verdict:
        parcel = self._settings.parcel
        now = self._outcomes(probes, rules, names, parcel)
        differing = [
            (probe, outcome)
            for probe, outcome in zip(probes, now, strict=True)
            if outcome not in (None, _outcome(probe.record, rules, names))
        ][:_REPEATED_INSTANCES]
        if not differing:
            return Verdict.AGREES if any(now) else Verdict.NO_EVIDENCE
        # A random family is refused as it draws.
        for turn in range(_REPEATS if rules != "none" else 0):
            # The last turn is in new processes, for chance that is drawn once in each.
            parcel = parcel.reissued() if turn == _REPEATS - 1 else parcel
            again = self._outcomes([probe for probe, _ in differing], rules, names, parcel)
            if any(new not in (None, old) for new, (_, old) in zip(again, differing, strict=True)):
                return Verdict.RANDOM
        return Verdict.DIFFERS

    def _outcomes(
        self, probes: list[_Probe], rules: str, names: list[str], parcel: Parcel
    ) -> list[Any]:
        if not probes:
            return []
        replicates = defaultdict(list)
        for probe in probes:
            replicates[probe.cell].append(probe.replicate)
        journal = self._compute(Work((rules,), (), math.inf, False), replicates, parcel)
        records = journal.look_up((probe.cell.key, probe.replicate) for probe in probes)
        journal.close()
        return [_outcome(record, rules, names) for record in records]

    def _follow(self, keys: dict[str, str]) -> Request:
        request = self._request.with_code(self._keys | keys)
        self._journal.follow(request.code)
        return request

    def _labels(self, names: set[str]) -> list[str]:
        """The stored rule sets whose results would tell of these rules alone."""
        baselines = set(BASELINES) - self._journal.code.keys()
        trusted = {*RULE_SETS, *baselines, *self._keys} - self.random
        labels = sorted(self._journal.labels("rules"), key=lambda label: (len(label), label))
        return [label for label in labels if set(links(label)) - trusted == names]

    def _cells(self, request: Request, family: str | None) -> dict[Cell, int]:
        def is_wanted(cell: Cell) -> bool:
            if not isinstance(cell, Generated) or not cell.code:
                return family is None
            return cell.family == family if family else cell.family in self._keys

        cells = cells_of(self._journal, request)
        return {cell: count for cell, count in cells.items() if is_wanted(cell)}

    def _stored(self, cells: dict[Cell, int], rules: str) -> list[_Probe]:
        return [
            _Probe(cell, replicate, replace(record, solves=[]))
            for cell, count in cells.items()
            for replicate, record in self._journal.records(cell.key, count)
            if _has_result(record, rules)
        ]

    def _sample(self, cells: dict[Cell, int], rules: str) -> list[_Probe]:
        sample: dict[tuple[Cell, int], _Probe] = {}
        seconds = 0.0
        for probe in itertools.chain(self._suspects(cells, rules), self._spread(cells, rules)):
            seconds += _seconds(probe.record, rules)
            if seconds <= _SAMPLE_SECONDS or len(sample) < _FEWEST_INSTANCES:
                sample[probe.cell, probe.replicate] = probe
            if len(sample) == _MOST_INSTANCES:
                break
        return list(sample.values())

    def _suspects(self, cells: dict[Cell, int], rules: str) -> Iterator[_Probe]:
        """Those on which an earlier run came upon a difference that its sample had missed."""
        by_key = {cell.key: cell for cell in cells}
        for key, replicate, record in self._journal.mentioning(DIFFERS_FROM_STORED):
            if key in by_key and _has_result(record, rules):
                yield _Probe(by_key[key], replicate, record)

    def _spread(self, cells: dict[Cell, int], rules: str) -> Iterator[_Probe]:
        """From each cell in turn, and first where the rule removed most and least."""
        by_cell = []
        for cell in list(cells)[:: 1 + len(cells) // (8 * _MOST_INSTANCES)]:
            probes = self._stored({cell: min(cells[cell], _MOST_INSTANCES)}, rules)
            if rules != "none":
                probes.sort(key=lambda probe: probe.record.reductions[rules].remaining)
            by_cell += [probes[:1] + probes[:0:-1]] if probes else []
        by_cell = by_cell[:: 1 + len(by_cell) // _MOST_INSTANCES]
        return filter(None, itertools.chain(*itertools.zip_longest(*by_cell)))


def _has_result(record: Record, rules: str) -> bool:
    """Under `none` it is the instance itself that is compared."""
    return record.shape is not None and (rules == "none" or rules in record.reductions)


def _outcome(record: Record, rules: str, names: list[str]) -> Any:
    """None if it says nothing of these functions, as when a worker or a model's file was lost."""
    if record.shape and _has_result(record, rules):
        reduced = record.reductions.get(rules)
        return record.shape if rules == "none" else reduced and (reduced.fingerprint, reduced.fixed)
    reasons = " ".join(record.failures.values())
    return "failed" if any(f"{name} " in reasons for name in names) else None


def _seconds(record: Record, rules: str) -> float:
    variables, rows = record.shape[:2] if record.shape else (0, 0)
    reducing = record.reductions[rules].seconds if rules in record.reductions else 0.0
    return reducing + _SECONDS_TO_DRAW_A_COEFFICIENT * variables * (variables + rows)
