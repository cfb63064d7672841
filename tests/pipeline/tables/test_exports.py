import io

import pandas as pd
import pytest

from pipeline.statistics import summarize
from pipeline.tables.display import percent, percent_range, ratio_range, summary_display
from pipeline.tables.exports import as_latex, as_markdown, replacing, write_csv
from pipeline.tables.plain_text import as_text
from tests.support.datasets import made_up


def display_of(*names):
    return summary_display(summarize(made_up(model=names, rules=["strong"])))


def test_a_name_is_no_formula_in_a_spreadsheet():
    text = io.StringIO()
    write_csv(pd.DataFrame({"model": ["=1+1", 'a,"b"', "@x"], "gain": [-0.5, 1 / 3, None]}), text)
    back = pd.read_csv(io.StringIO(text.getvalue()))
    assert back.model.tolist() == ["'=1+1", 'a,"b"', "'@x"]
    assert back.gain[:2].tolist() == pytest.approx([-0.5, 1 / 3], abs=1e-15)


def test_a_name_is_no_markup_in_markdown():
    assert r"| a\|\<b\>[c]\(d)\_ |" in as_markdown(display_of("a|<b>[c](d)_"))


def test_a_name_is_no_command_in_latex():
    text = as_latex(display_of(r"[1]\input{x}&50%_"))
    assert r"{[}1]\textbackslash{}input\{x\}\&50\%\_ & strong" in text
    assert all(rule in text for rule in (r"\toprule", r"\midrule", r"\bottomrule"))


def test_a_name_cannot_steer_the_terminal_and_is_never_cut():
    text = as_text(display_of("[red]\x1b[2J\n" + "x" * 50, "short"))
    assert r"[red]\x1b[2J\n" + "x" * 50 in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("share", "text"), [(1, "100"), (0.9999, ">99"), (-1e-9, "0"), (0.5, "50")]
)
def test_only_all_is_shown_as_100_percent(share, text):
    assert percent(share, 0) == text


def test_rounding_never_closes_an_interval():
    assert percent_range(0.2399, 0.2402) == "[23.99, 24.02]"
    assert ratio_range(2.268, 2.272) == "[2.268, 2.272]"
    assert ratio_range(99.99, 1234.5) == "[100, 1,234]"


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "summary.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("ne")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
