"""One method's searches, and the shares of time that the methods earn."""

import math
from collections import deque
from dataclasses import dataclass, field

from iqp_core.solvers.native import tuning
from iqp_core.solvers.native.methods import Entry
from iqp_core.solvers.native.search import Search


@dataclass
class Contender:
    """Searches that together cover the points not yet ruled out."""

    searches: deque[Search]
    entry: Entry
    name: str
    # The sum of its slices, each divided by its share at the time. The least goes next.
    turn: float = 0.0
    work: float = 0.0
    bound: float = -math.inf
    # The least guess at its whole work to which it is held.
    promise: float = math.inf
    # Those that a thread has taken, with the bounds that they had then.
    running: dict[Search, float] = field(default_factory=dict)

    def take(self, is_shared: bool) -> Search:
        """If there are other threads, it leaves them a part."""
        search = self.searches.popleft()
        if is_shared and not self.searches and (part := search.split()):
            self.searches.append(part)
        self.running[search] = search.bound() if is_shared else self.bound
        return search

    def put_back(self, search: Search) -> None:
        del self.running[search]
        if not search.finished:
            self.searches.append(search)

    def work_left(self) -> float:
        """A guess, which only the trees can make. It grows as an earlier one proves wrong."""
        trees = [s for s in (*self.searches, *self.running) if hasattr(s, "share_left")]
        if not trees or (work := self.work - self.entry.trial) <= 0:
            return math.inf
        left, overrun = sum(tree.share_left() for tree in trees), max(1.0, work / self.promise)
        return work * max(left / max(1 - left, 1e-12), tuning.LEAST_LEFT) * overrun**2

    def update_bound(self) -> float:
        bounds = (search.bound() for search in self.searches)
        self.bound = min((*bounds, *self.running.values()), default=math.inf)
        return self.bound


def least_work_left(contenders: list[Contender]) -> float:
    return min(contender.work_left() for contender in contenders)


def share_of(contender: Contender, contenders: list[Contender], cutoff: float) -> float:
    """Those with weights divide one share among them, which is large if their end is near."""
    quick = [other for other in contenders if other.entry.weight]
    strong = [other for other in contenders if not other.entry.weight]
    weights, weight = sum(other.entry.weight for other in quick), contender.entry.weight
    trial = contender.entry.trial
    if contender.work < trial and not (
        contender.work > tuning.SHORT_TRIAL * trial
        and contender.update_bound() > -math.inf
        and _closed(contender.bound, contenders, cutoff) < tuning.HOPELESS
    ):
        return tuning.TRIAL_SHARE * weights
    if (
        len(quick) > 2
        and tuning.FAR_BEHIND * least_work_left(contenders) < contender.work_left() < math.inf
    ):
        weight *= tuning.LEAST_SHARE
    if not strong:
        return weight
    if contender.update_bound() == -math.inf and not contender.entry.weight:
        return tuning.TRIAL_SHARE * weights * trial / contender.work
    own = max(other.bound for other in quick) if contender.entry.weight else contender.bound
    closed = _closed(own, contenders, cutoff)
    if not contender.entry.weight:
        return max(closed**2, tuning.LEAST_SHARE) * weights
    stake = sum(max(other.work, other.entry.trial) for other in strong)
    nearness = min(tuning.NEAR * stake / least_work_left(contenders), tuning.NEAREST)
    return max(closed**2, nearness**2, tuning.LEAST_SHARE) * weight


def _closed(bound: float, contenders: list[Contender], cutoff: float) -> float:
    """The best method's gap, over the gap that this bound leaves."""
    best = max(other.bound for other in contenders)
    return (cutoff - best) / (cutoff - bound) if -math.inf < best < cutoff else bound == best
