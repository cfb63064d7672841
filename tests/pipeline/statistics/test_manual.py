import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt

from pipeline.__main__ import main
from pipeline.statistics import open_sweep, summarize
from tests.support.manual import blocks

MANUAL = (Path(__file__).parents[3] / "docs" / "analysis.md").read_text(encoding="utf-8")


def test_the_examples_run_on_a_real_sweep(sweep, out, tmp_path, monkeypatch):
    assert sweep("n=6,8", "m=2,5", "replicates=2") == 0
    (tmp_path / "outputs").mkdir()
    out = out.rename(tmp_path / "outputs" / "default")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")

    for line in "".join(blocks("docs/analysis.md", "sh")).splitlines():
        assert main(shlex.split(line.removeprefix("python -m pipeline "))) == 0
    exec("".join(blocks("docs/analysis.md", "python")), {})
    plt.close("all")

    for name in re.findall(r'(?:to=|savefig\(")([\w.]+)', MANUAL):
        assert (tmp_path / name).stat().st_size > 100
    for column in summarize(open_sweep(out)).loc[:, "rules":]:
        endings = (column[i:] for i in range(len(column)) if i == 0 or column[i] == "_")
        assert any(f"`{ending}`" in MANUAL for ending in endings), column
