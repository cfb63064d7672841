"""Configurations compared, on made-up results whose answers are known."""

import json
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.ratio_coverage import coverage
from iqp_core import InputError
from pipeline import trace
from pipeline.__main__ import main
from pipeline.parameter_axes import stacked, unstacked
from pipeline.schema import with_derived
from pipeline.statistics import combine, solvers, time_effects
from pipeline.variants import Variant
from tests.support.datasets import made_up, stored


def timed(seconds, names=("native", "scip"), limit=5, **axes):
    """A row of seconds for each instance. At the limit, the objective is −6 and the bound −9."""
    dataset = made_up(len(seconds), ("none",), names, **axes)
    shaped = np.reshape(np.array(seconds, dtype=float), dataset.status.shape)
    is_open = (times := dataset.solve_seconds.copy(data=shaped)) >= limit
    return dataset.assign(
        solve_seconds=times,
        time_limit=dataset.time_limit * 0 + limit,
        status=dataset.status.where(~is_open, "time_limit"),
        objective=dataset.objective.where(~is_open, -6),
        bound=dataset.bound.where(~is_open, -9),
    ).assign_attrs(config=json.dumps({"time_limit": limit}))


def test_the_columns_by_hand():
    native, scip = solvers(timed([[1, 3], [7, 1], [0, 5.2]], limit=5), shift=1).itertuples()
    assert (native.proved, scip.proved, native.wins, scip.wins) == (2, 2, 2, 1)
    assert native.seconds_sgm == pytest.approx((2 * 6 * 1) ** (1 / 3) - 1)
    assert scip.time_ratio == pytest.approx(((4 * 2 * 6) ** (1 / 3) - 1) / native.seconds_sgm)
    assert (scip.gap_mean, scip.distance_mean) == pytest.approx((0.5 / 3, 1 / 7 / 3))
    assert native.nodes_sgm == 9 and np.isnan(scip.time_ratio_low)


def test_the_baseline_is_chosen_by_its_words():
    dataset = timed([[1, 2, 4]], ("native", "scip with a=0", "scip with a=1"))
    assert solvers(dataset, "scip,scip.a=1").time_ratio.round(9).tolist() == [0.25, 0.5, 1]
    assert time_effects(dataset).time_ratio.round(9).tolist() == [2]
    with pytest.raises(InputError, match="no configuration"):
        solvers(dataset, "highs")


def test_seeds_do_not_narrow_an_interval():
    seconds = np.random.default_rng(0).uniform(0.1, 4, (12, 2))
    seeds = [f"scip with randomization.randomseedshift={k}" for k in range(5)]
    once = solvers(timed(seconds)).iloc[1]
    repeated = solvers(timed(seconds[:, [0, 1, 1, 1, 1, 1]], ("native", *seeds))).iloc[1]
    columns = ["instances", "pairs", "proved", "time_ratio_low", "time_ratio_high"]
    assert repeated[columns].tolist() == pytest.approx(once[columns].tolist())


@pytest.mark.parametrize("limit", [100, 1.5])
def test_the_ratios_interval_covers_with_time_outs(limit):
    random = np.random.default_rng(0)
    times = np.exp(random.normal(size=(2000, 1)) + random.normal([0, 0.5], 0.7, (2000, 2)))
    held, given = coverage(times, limit, 0.01, 20, 2000)
    assert 0.92 < held < 0.98 and given > 0.95


def with_traces(dataset):
    """An objective that is 3.5 worse from 1 s on, with a bound that is 4 lower."""
    final = dataset.solve_seconds.astype(str).astype(object)
    return dataset.assign(solve_trace="1,3.5,-4;" + final + ",0,0")


def test_the_primal_integral_by_hand():
    table = solvers(with_traces(timed([[3, 5]])))
    expected = [1 + 2 * 0.5, 1 + 4 * 4.5 / 7]
    assert table.primal_integral_mean.tolist() == pytest.approx(expected)


def test_a_longer_limit_is_cut_to_what_the_trace_held(tmp_path, capsys):
    short, long = timed([[1], [2]], ["native"], 2), with_traces(timed([[1.5], [4]], ["scip"], 9))
    scip = combine([long, short]).sel(solver="scip").squeeze()
    assert scip.status.values.tolist() == ["optimal", "time_limit"]
    assert scip[["objective", "bound", "solve_seconds"]].isel(
        replicate=1
    ).to_array().values.tolist() == [-3.5, -11, 2]
    folders = [str(stored(each, tmp_path / name)) for name, each in (("a", short), ("b", long))]
    assert main(["aggregate", *folders, "table=solvers"]) == 0
    assert "cut to 2 s" in " ".join(capsys.readouterr().out.split())


@given(st.lists(st.tuples(st.floats(0.001, 1), st.integers(0, 50)), min_size=1, max_size=60))
def test_a_thinned_trace_keeps_its_ends_and_real_points(steps):
    times, gains = np.cumsum(steps, axis=0).T
    points = [(t, gains[-1] - gain, np.nan) for t, gain in zip(times, gains, strict=True)]
    kept = trace.thinned(points, 6, 100)
    assert len(kept) == min(6, len(points)) and set(kept) <= set(points)
    assert (kept[0], kept[-1]) == (points[0], points[-1])


VALUES = st.booleans() | st.none() | st.integers() | st.floats(allow_nan=False) | st.text()


@given(st.sampled_from(["strong+lab.peel", "peel(a=1, b=2)"]), VALUES, VALUES)
def test_a_label_holds_any_value(name, first, second):
    variant = Variant(name, {"depth": first, "peel.kind": second})
    assert Variant.of(variant.label) == variant and not {"+", "@"} & {*variant.label[len(name) :]}


def test_dimensions_and_labels_convert_both_ways():
    names = ["native", "scip with a=0 b=on", "scip with a=1 b=on", "scip with a=1 b=true"]
    dataset = timed([[1, 2, 3, 4]], names)
    spread = unstacked(dataset)
    assert spread.solve_seconds.sel({"solver": "scip", "scip.a": 1, "scip.b": "on"}).item() == 3
    xr.testing.assert_equal(stacked(spread).sel(solver=names), dataset)


@pytest.fixture
def twelve(tmp_path):
    names = [f"gurobi with Heuristics={k / 20:g}" for k in range(12)]
    seconds = np.random.default_rng(0).uniform(0.1, 6, (120, 12))
    models = [f"m_{k}&%$#{{}}~^[*.lp" for k in range(120)]
    return stored(
        unstacked(with_derived(with_traces(timed(seconds, names, model=models)))), tmp_path
    ), seconds


def test_markdown_has_each_rows_best_entry_in_bold(twelve, capsys):
    folder, seconds = twelve
    assert main(["aggregate", str(folder), "table=instances", "format=markdown"]) == 0
    rows = [line for line in capsys.readouterr().out.splitlines() if line.startswith("| m\\_")]
    assert [row.count("**") for row in rows] == [2] * 120
    assert f"**{seconds[0].min():#.3g}**" in rows[0]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile_over_several_pages(twelve):
    folder, _ = twelve
    for table in ("instances", "solvers"):
        assert main(["aggregate", str(folder), f"table={table}", f"to={folder / table}.tex"]) == 0
    (folder / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
        r"\input{solvers}\input{instances}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    log = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    assert "(1 page" not in log and "Overfull \\vbox" not in log


def test_only_a_sweep_that_compares_gets_the_section(twelve, tmp_path):
    assert main(["report", str(twelve[0])]) == 0
    assert 'id="solvers"' in (twelve[0] / "report.html").read_text()
    assert {"profile.svg", "progress.svg"} <= {p.name for p in (twelve[0] / "figures").iterdir()}
    assert main(["report", str(plain := stored(made_up(3), tmp_path / "plain"))]) == 0
    assert 'id="solvers"' not in (plain / "report.html").read_text()
