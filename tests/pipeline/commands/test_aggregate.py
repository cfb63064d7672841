import io
import re
import shutil
import sys

import pandas as pd
import pytest
import xarray as xr

from iqp_core import InputError
from pipeline.commands.aggregate import main
from pipeline.statistics import summarize
from pipeline.tables.closing import MAX_ROWS, closing_display
from pipeline.tables.plain_text import as_text
from tests.support.datasets import made_up, stored, unfinished


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return stored(made_up(n=[50, 100], m=[2, 5]), tmp_path_factory.mktemp("a sweep, é"))


def test_it_prints_the_table_and_writes_the_summary(sweep, capsys):
    assert main([f"out={sweep}"]) == 0
    row = pd.read_csv(sweep / "summary.csv").iloc[-1]
    interval = f"[{100 * row.dominated_rate_low:.1f}, {100 * row.dominated_rate_high:.1f}]"
    assert interval in capsys.readouterr().out


def test_options_may_be_keys_or_flags_and_pooling_leaves_the_summary_alone(sweep, capsys):
    (sweep / "summary.csv").write_text("kept")
    main([str(sweep), "pool=n,m", "--method", "bootstrap", "level=0.9", "--format=csv"])
    row = pd.read_csv(io.StringIO(capsys.readouterr().out)).iloc[-1]
    assert (row.replicates, row.method, row.level) == (60, "bootstrap", 0.9)
    assert (sweep / "summary.csv").read_text() == "kept"


@pytest.mark.parametrize(
    ("table", "name", "expected"),
    [
        ("summary", "a.tex", r"\toprule"),
        ("gains", "a.MD", "| strong | paper | +"),
        ("speedups", "a.txt", "geometric mean"),
        ("effects", "a.md", "n 50 to 100"),
        ("instances", "new/a.csv", "general,100,5,0,0,5,14,strong,auto,"),
    ],
)
def test_each_table_exports(sweep, tmp_path, table, name, expected):
    main([f"out={sweep}", f"table={table}", f"to={tmp_path / name}"])
    assert expected in (tmp_path / name).read_text()


def test_a_copied_store_is_enough_and_counts_once(sweep, tmp_path, capsys):
    copy = shutil.copytree(sweep / "results.zarr", tmp_path / "copy.zarr")
    main([str(copy)])
    alone = capsys.readouterr().out
    assert (tmp_path / "copy-analysis" / "summary.csv").exists()
    main([f"out={sweep}", f"out={copy}"])
    assert capsys.readouterr().out == alone


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("metod=t", "Did you mean method=t"),
        ("method=wald", "Choose from"),
        ("level=95", "such as 0.95"),
        ("level=abc", "level"),
        ("pool=size", "Cannot pool over 'size'"),
        ("baseline=none", "table=gains"),
        ("to=table.xlsx", "should end in"),
        ("to={sweep}/results.zarr/a.csv", "inside a Zarr store"),
        ("to={sweep}/results.zarr/../file/a.csv", "Cannot write"),
        ("out={sweep}/missing", "No results.zarr"),
    ],
)
def test_bad_input_is_explained(sweep, word, message):
    (sweep / "file").touch()
    with pytest.raises(InputError, match=message):
        main([f"out={sweep}", word.format(sweep=sweep)])


def test_a_newer_a_foreign_and_a_damaged_store_are_refused(tmp_path):
    with pytest.raises(InputError, match="Upgrade"):
        main([str(stored(made_up().assign_attrs(format_version=99), tmp_path / "newer"))])
    with pytest.raises(InputError, match="not written by a sweep"):
        main([str(stored(xr.Dataset({"a": ("x", [1])}), tmp_path / "foreign"))])
    damaged = stored(made_up(), tmp_path / "damaged")
    next((damaged / "results.zarr/dominated_rate").glob("0*")).write_text("not a chunk")
    with pytest.raises(InputError, match="Cannot read"):
        main([str(damaged)])


def test_a_contradiction_is_announced_and_fails_the_command(tmp_path, capsys):
    dataset = made_up()
    dataset["failure"].loc[{"replicate": 2}] = "contradiction: -6 is not -7"
    assert main([str(stored(dataset, tmp_path)), "table=gains"]) == 1
    assert "solves disagree on 1 instance" in capsys.readouterr().err


def test_a_large_untidy_sweep_still_fits_a_terminal():
    dataset = made_up(
        replicates=3,
        family=["general", "separable"],
        n=range(500, 5001, 500),
        m=[2, 100, 1000],
        equalities=[0, 1],
        correlation=[-0.25, 1.0],
        capacity=[0.5, 50.0],
        solver=["native", "scip"],
    )
    dataset = unfinished(dataset, "pending", (dataset.m == 2) & (dataset.replicate == 2))
    shown = closing_display(dataset, summarize(dataset))
    text = as_text(shown)
    assert len(shown.rows) <= MAX_ROWS and "pooled over n" in text
    assert "Pending: 480 reductions, 480 solves by solver=native and" in text
    assert max(map(len, text.splitlines())) <= 80


def test_values_that_differ_in_their_last_digit_keep_their_own_labels(tmp_path, capsys):
    close = [0.3, 0.1 + 0.2]
    stored(made_up(correlation=close), tmp_path)
    assert main([str(tmp_path)]) == 0
    assert {"0.3", "0.30000000000000004"} <= set(re.split(r"[\s=]", capsys.readouterr().out))
    table = pd.read_csv(tmp_path / "summary.csv")
    assert table.correlation.unique().tolist() == close


@pytest.mark.parametrize("table", ["summary", "gains", "speedups", "effects", "instances"])
def test_parquet_and_netcdf_hold_what_the_csv_does(tmp_path, table):
    dataset = made_up(n=[10, 100], m=[2, 5], replicates=4)
    stored(unfinished(dataset, "not_requested", (dataset.n == 10) & (dataset.m == 5)), tmp_path)
    for ending in ("csv", "parquet", "nc"):
        assert main([str(tmp_path), f"table={table}", f'to="{tmp_path}/a=b.{ending}"']) == 0
    written = pd.read_csv(tmp_path / "a=b.csv")
    parquet, gridded = (
        pd.read_parquet(tmp_path / "a=b.parquet"),
        xr.load_dataset(tmp_path / "a=b.nc"),
    )
    assert list(parquet) == list(written)
    name = "dominated_rate" if table == "instances" else next(c for c in written if "_mean" in c)
    assert parquet[name].tolist() == written[name].tolist()
    for row in written.to_dict("records"):
        assert gridded[name].sel({axis: row[axis] for axis in gridded[name].dims}) == row[name]


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        main([str(tmp_path), "to=all.parquet"])
