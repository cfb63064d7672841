"""The page on own code, from its first idea to its figure, and the README's short form of it."""

import shlex
import shutil
import subprocess
import sys
from functools import partial

import pytest

import pipeline
from iqp_core.__main__ import main as iqp
from pipeline.__main__ import main
from tests.support.manual import blocks

PAGE = "docs/own-code.md"


def test_the_page_runs_as_written(client, sweep, lab, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(pipeline, "sweep", partial(pipeline.sweep, client=client), raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    idea, repair, compare, _, family, solver, look = blocks(PAGE, "python")
    first_check, second_check, _, command = (shlex.split(text) for text in blocks(PAGE, "sh"))
    for rule, words, code in ((idea, first_check, 1), (repair, second_check, 0)):
        lab.write_text("\n".join((rule, family, solver)))
        sys.modules.pop("mylab", None)
        assert iqp(words[1:]) == code
        assert blocks(PAGE, "text")[1 - code] in capsys.readouterr().out

    names = {}
    exec(compare, names)
    assert (names["gain"].gain_low > 0).any() and (tmp_path / "gain.svg").exists()
    assert names["results"].keeps_optimum.min() == 1
    exec(look, names)
    del sys.modules["mylab"]
    assert sweep(*command[4:-1], "replicates=3") == 0


def test_the_short_paper(cluster, lab, tmp_path):
    lab.write_text("\n".join(blocks(PAGE, "python")[1:4:2]))
    sys.modules.pop("mylab", None)
    first, *others = map(shlex.split, blocks(PAGE, "sh")[2].replace("\\\n", "").splitlines())
    assert main([*first[3:], "cluster=address", f"cluster.address={cluster.address}"]) == 0
    assert [main(words[3:]) for words in others] == [0] * 4
    assert "mylab.bold trust=8" in (tmp_path / "losses.tex").read_text()
    (tmp_path / "short.tex").write_text(blocks(PAGE, "latex")[0])
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    subprocess.run(
        ["pdflatex", "-halt-on-error", "short.tex"],
        cwd=tmp_path,
        check=True,
        stdin=subprocess.DEVNULL,
    )


def test_the_readmes_example(client, without_report, monkeypatch):
    monkeypatch.setattr(pipeline, "sweep", partial(pipeline.sweep, client=client), raising=False)
    names = {"__name__": "__main__"}
    exec(blocks("README.md", "python")[1], names)
    assert names["results"].keeps_optimum.min() == 1
    again = eval(names["results"].attrs["command"], names)
    assert again.dominated_rate.equals(names["results"].dominated_rate)
