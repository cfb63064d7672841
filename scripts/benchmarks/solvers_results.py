"""Compare the solves of the solver benchmark: agreement, ratios and a performance profile."""

import math
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path
from statistics import geometric_mean
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from iqp_core import Solution


@dataclass(frozen=True)
class Race:
    """The solves of one instance, by each contender that took it."""

    case: str
    maximize: bool
    time_limit: float
    solutions: dict[str, "Solution"]
    best_known: float | None = None

    def proved(self, name: str) -> bool:
        return name in self.solutions and self.solutions[name].status != "time_limit"

    def seconds(self, name: str) -> float:
        return self.solutions[name].seconds if self.proved(name) else self.time_limit

    def contradictions(self) -> list[str]:
        """Where one solver's bound passes another's incumbent, as when proved optima differ."""
        sign, found = -1 if self.maximize else 1, []
        for (one, claim), (other, witness) in permutations(self.solutions.items(), 2):
            value = witness.objective
            if value is not None and sign * (claim.bound - value) > 1e-12 * max(1, abs(value)):
                found.append(f"{self.case}: {one} proves {claim.bound}, but {other} found {value}")
        for name, claim in self.solutions.items() if self.best_known is not None else ():
            # Published values are rounded.
            if self.shortfall(claim.bound) > 1e-6:
                found.append(f"{self.case}: {name} proves {claim.bound}, past {self.best_known}")
        return found

    def shortfall(self, value: float | None) -> float:
        """From the best known value, as a share of it."""
        if value is None or self.best_known is None:
            return math.inf
        return (-1) ** self.maximize * (value - self.best_known) / max(1, abs(self.best_known))


def print_quality(races: list[Race], names: list[str]) -> None:
    print("\nOf those taken: with a point, within 1% of the best known value, closed")
    width = max(len(race.case) for race in races)
    for case in [*dict.fromkeys(race.case for race in races), "all"]:
        cells = []
        for name in names:
            taken = [r for r in races if case in (r.case, "all") and name in r.solutions]
            off = [race.shortfall(race.solutions[name].objective) for race in taken]
            counts = (sum(s < math.inf for s in off), sum(s <= 0.01 for s in off))
            closed = sum(race.proved(name) for race in taken)
            cells.append(f"{len(taken):13}: {counts[0]:4} {counts[1]:4} {closed:3}")
        print(f"{case:<{width}}", *cells)


def print_summary(races: list[Race], names: list[str]) -> None:
    width = max(len(race.case) for race in races)
    print(
        "\nProved of those taken, and geometric-mean seconds with time-outs counted at the limit;"
    )
    print(f"then the ratio to {names[0]}, on the instances that both took")
    print(" " * width, *(f"{name[:26]:>28}" for name in names))
    for case in [*dict.fromkeys(race.case for race in races), "all"]:
        group = [race for race in races if case in (race.case, "all")]
        print(f"{case:<{width}}", *(f"{_cell(group, name, names[0]):>28}" for name in names))
    for name in names[1:]:
        if ratios := _ratios(races, name, names[0]):
            print(
                f"{name} / {names[0]}: geometric mean {geometric_mean(ratios):,.2f}, "
                f"least {min(ratios):,.2f}, greatest {max(ratios):,.2f}"
            )


def _cell(races: list[Race], name: str, first: str) -> str:
    if not (taken := [race for race in races if name in race.solutions]):
        return "refused"
    seconds = geometric_mean(race.seconds(name) for race in taken)
    ratio = geometric_mean(_ratios(taken, name, first) or [math.nan])
    return f"{sum(race.proved(name) for race in taken)}/{len(taken)} {seconds:9.4f} {ratio:8.2f}"


def _ratios(races: list[Race], name: str, first: str) -> list[float]:
    both = (race for race in races if race.solutions.keys() >= {name, first})
    return [race.seconds(name) / race.seconds(first) for race in both]


def draw_profile(races: list[Race], names: list[str], path: Path) -> None:
    """For each solver, the share of instances proved within a factor of the fastest."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    fastest = [min(race.seconds(name) for name in names) for race in races]
    right_end = 2 * max(race.time_limit / best for race, best in zip(races, fastest, strict=True))
    for name, colour in zip(names, ("#0072B2", "#E69F00", "#009E73", "#CC79A7"), strict=False):
        pairs = zip(races, fastest, strict=True)
        factors = sorted(race.seconds(name) / best for race, best in pairs if race.proved(name))
        shares = [100 * count / len(races) for count in range(len(factors) + 1)]
        axes.step(
            [1, *factors, right_end], [*shares, shares[-1]], where="post", c=colour, label=name
        )
    axes.set(xscale="log", xlim=(1 / math.sqrt(2), right_end), ylim=(-2, 102))
    axes.set(xlabel="time, as a multiple of the fastest solver's", ylabel="instances proved (%)")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
