"""Figures 1 to 4: an example's objective over its two leading variables."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipeline.paper.examples import WorkedExample
from pipeline.report.style import INK, figure_style
from pipeline.tables.exports import replacing

_OPTIMUM, _RELAXED = "#D55E00", "#F0E442"
_MARGINS = np.array([-0.04, 1.05])


def leading_variables(example: WorkedExample) -> list[int]:
    """The two that are largest at the optimum; among zeros, those the paper's rules keep."""
    assert example.solution.x is not None
    removed = np.isin(np.arange(example.problem.n), example.reductions["paper"].removed)
    return np.lexsort((removed, -example.solution.x))[:2].tolist()


def save_figure(example: WorkedExample, stem: Path) -> None:
    with figure_style():
        figure = draw(example)
        for ending in ("svg", "pdf", "png"):
            with replacing(stem.with_suffix(f".{ending}")) as scratch:
                figure.savefig(scratch, format=ending, dpi=150)


def draw(example: WorkedExample) -> Figure:
    """The plane through the optimum along the two leading variables."""
    problem, optimum, pair = example.problem, example.solution.x, leading_variables(example)
    assert optimum is not None
    base = optimum.astype(float)
    base[pair] = 0
    A, room = problem.A_ub[:, pair], problem.b_ub - problem.A_ub @ base
    reach = (room[:, None] / A).min(axis=0)

    figure = Figure(figsize=(6.4, 4.8), layout="constrained")
    panel = figure.add_subplot()
    sides = [np.linspace(0, end, 160) for end in reach]
    x = np.tile(base, (len(sides[1]), len(sides[0]), 1))
    x[..., pair] = np.stack(np.meshgrid(*sides), axis=-1)
    objective = ((x @ problem.Q + problem.c) * x).sum(axis=-1) + problem.constant
    feasible = objective[(x[..., pair] @ A.T <= room + 1e-9).all(axis=-1)]
    levels = MaxNLocator(12).tick_values(feasible.min(), feasible.max())
    filled = panel.contourf(*sides, objective, levels, cmap="Blues_r", extend="both")
    figure.colorbar(filled, label="objective", extendrect=True, extendfrac=0)

    highest = ((room[:, None] - A[:, :1] * sides[0]) / A[:, 1:]).min(axis=0)
    (region,) = panel.fill([0, *sides[0], reach[0]], [0, *highest, 0], fill=False, color=INK)
    filled.set_clip_path(region)

    lattice = np.indices(reach.astype(int) + 1).reshape(2, -1)
    lattice = lattice[:, (A @ lattice <= room[:, None]).all(axis=0)]
    size = 4.5 if lattice.shape[1] < 200 else 2.5
    panel.plot(
        *lattice, "o", ms=size, mfc="white", mec=INK, mew=0.5, label="feasible integer point"
    )
    relaxed = example.relaxation.x
    if relaxed is not None and np.allclose(np.delete(relaxed - base, pair), 0, atol=1e-6):
        label = f"continuous, {example.relaxation.objective:.6g}"
        panel.plot(*relaxed[pair], "D", ms=7, mfc=_RELAXED, mec=INK, mew=0.7, label=label)
    label = f"integer optimum, {example.solution.objective:g}"
    panel.plot(*optimum[pair], "*", ms=15, mfc=_OPTIMUM, mec="white", mew=0.7, label=label)

    others = "at zero" if not base.any() else "at their optimal values"
    panel.set_title(f"Example {example.name}, with the other variables {others}")
    panel.set(xlabel=problem.names[pair[0]], ylabel=problem.names[pair[1]])
    panel.set(xlim=reach[0] * _MARGINS, ylim=reach[1] * _MARGINS)
    panel.locator_params(integer=True)
    panel.legend(loc="upper right")
    return figure
