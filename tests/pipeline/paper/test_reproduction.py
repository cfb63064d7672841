import itertools

import numpy as np
import pandas as pd
import pytest

from pipeline.__main__ import main
from pipeline.paper.examples import work_examples
from pipeline.paper.figures import draw, leading_variables
from pipeline.paper.printed import printed_tables


@pytest.fixture(scope="module")
def examples():
    return work_examples()


def test_the_examples_have_their_true_optima(examples):
    assert [e.solution.objective for e in examples] == [-636, -6006, -150.5, -264]
    assert [e.printed_objective for e in examples] == [-20, -154, -28, -36]


def test_a_figure_shows_every_feasible_point_of_its_plane_and_the_optimum(examples):
    for example in examples:
        pair, x = leading_variables(example), example.solution.x.copy()
        drawn = {
            line.get_label().split()[0]: set(map(tuple, line.get_xydata()))
            for line in draw(example).axes[0].lines
        }
        assert drawn["integer"] == {tuple(x[pair])}
        feasible = set()
        for point in itertools.product(range(70), range(25)):
            x[pair] = point
            if np.all(example.problem.A_ub @ x <= example.problem.b_ub):
                feasible.add(point)
        assert drawn["feasible"] == feasible


def test_four_printed_rows_agree_with_themselves():
    table = printed_tables()
    assert len(table) == 24
    agreeing = table[table.printed_consistent][["table", "n", "m"]].values.tolist()
    assert agreeing == [[1, 100, 2], [1, 100, 50], [1, 100, 100], [2, 100, 2]]


def test_one_command_runs_the_papers_grid_and_writes_everything(cluster, out, without_report):
    place = ["cluster=address", f"cluster.address={cluster.address}"]
    assert main(["reproduce_paper", f"out={out}", "replicates=1", "rules=paper", *place]) == 0
    table = pd.read_csv(out / "tables.csv")
    assert len(table) == 3 * 12 * 2
    assert table.query("family == 'separable' and n == 100 and m == 2").printed_rate.max() == 0.175
    assert table[table.family == "printed"].dominated_rate_mean.mean() == pytest.approx(
        0.5, abs=0.1
    )
    document = (out / "reproduction.md").read_text(encoding="utf-8")
    assert "x2 is removed by Corollary 4.2" in document and "Table 2" in document
    assert len(list(out.glob("figure?.*"))) == 12 and len(list(out.glob("*.tex"))) == 4


@pytest.mark.parametrize("word", ["replicates=0", "experiment=default"])
def test_bad_settings_write_nothing(out, word, capsys):
    assert main(["reproduce_paper", f"out={out}", word]) == 2
    assert word in capsys.readouterr().err and not out.exists()


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "figure1.png").write_text("mine")
    assert main(["reproduce_paper", "--out", str(tmp_path)]) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
