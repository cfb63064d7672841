"""The linear program of the rows and the odd cycles, on the pairs that have a cost."""

import numpy as np

from iqp_core.compiled.decorators import rough_kernel
from iqp_core.forms.region import Region
from iqp_core.forms.sparse_rows import SparseRows
from iqp_core.problem import Floats
from iqp_core.relaxations.bound import DualBound, Round
from iqp_core.relaxations.maxcut.cuts import Cuts, joined, priced, project
from iqp_core.relaxations.maxcut.form import MaxCutForm, verdict_from
from iqp_core.relaxations.maxcut.separation import graph_of, products_from_apex, violated_cycles

_ITERATIONS, _ROOTS, _OVERSHOOT = 20, 6, 1.5
# A price of this share of the typical cost moves a product by 1.
_STIFFNESS = 0.25


class CycleRelaxation:
    def __init__(
        self, region: Region, side: SparseRows, earlier: "CycleRelaxation | None" = None
    ) -> None:
        self._form = form = MaxCutForm(region, side, all_pairs=False)
        self._graph = graph_of(form.first, form.second, form.nodes)
        self._random: np.random.Generator = np.random.default_rng(0)
        self._x = -np.sign(form.costs)
        if earlier:
            kept = np.append(0, np.flatnonzero(form.inherit(earlier._form)[0]))
            self._x = earlier._x[earlier._form.pair_of(kept[form.first], kept[form.second])]
        sizes = np.abs(form.costs)
        typical = sizes.sum() / max(1, np.count_nonzero(sizes)) + 1e-100
        self._give = 1 / (_STIFFNESS * typical * np.sqrt(sizes / typical + 0.05))
        # How far the clipping to ±1 pushes back.
        self._push = -self._give * priced(form.cuts, form.costs)[0] * (np.abs(self._x) == 1)

    def within(self, region: Region) -> "CycleRelaxation":
        return CycleRelaxation(region, self._form.side, self)

    def improve(self, target: float) -> Round:
        form, x = self._form, self._x
        found = [violated_cycles(self._graph, x, self._random.integers(form.nodes, size=_ROOTS))]
        if (rows := form.rows).size:
            slacks = rows.slacks(np.append(1, x[: form.nodes - 1]))
            broken = np.append(
                rows.inequalities[slacks[rows.inequalities] < -1e-6],
                rows.equalities[np.abs(slacks[rows.equalities]) > 1e-6],
            )
            found += [form.row_cuts(broken, -np.sign(slacks[broken]))] if len(broken) else []
        form.cuts = cuts = joined(form.cuts, *found)
        prices = priced(cuts, form.costs)[0]
        _iterate(cuts, self._give, x, self._push, prices, np.empty(len(x)))
        # Overflow must not lead the search for paths astray.
        self._x = np.where(np.abs(x) <= 1, x, 0.0)
        sweeping = _ITERATIONS * 4 * (len(cuts.pairs) + len(x))
        yield 2e5 + _ROOTS * 50 * len(x) + sweeping + 3 * form.rows.size
        return form.bound()[0]

    def point(self) -> Floats:
        return (1 + products_from_apex(self._graph, self._x)) / 2

    def verdict(self, target: float) -> DualBound:
        """A pair whose other sign costs more than the gap is settled, and so is a path of them."""
        bound, left = self._form.bound()
        settled = np.where(bound + 2 * np.abs(left) > target, -np.sign(left), 0.0)
        return verdict_from(bound, target, products_from_apex(self._graph, settled))


@rough_kernel
def _iterate(
    cuts: Cuts, give: Floats, x: Floats, push: Floats, prices: Floats, trial: Floats
) -> None:
    for _ in range(_ITERATIONS):
        for e in range(len(x)):
            trial[e] = x[e] - push[e] - give[e] * prices[e]
        project(cuts, give, trial, prices)
        for e in range(len(x)):
            wish = x[e] + _OVERSHOOT * (trial[e] - x[e]) + push[e]
            x[e] = min(max(wish, -1.0), 1.0)
            push[e] = wish - x[e]
