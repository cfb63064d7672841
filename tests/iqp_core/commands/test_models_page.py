"""The examples in docs/models.md."""

import re
from pathlib import Path

from iqp_core.__main__ import main

PAGE = (Path(__file__).parents[3] / "docs" / "models.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.S)


def test_the_examples_run_and_print_what_the_page_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("plan.lp").write_text(blocks("lp")[0])
    for line in blocks("sh")[0].splitlines():
        command, _, target = line.partition(" > ")
        assert main(command.split()[1:]) == 0
        printed = capsys.readouterr().out
        if target:
            Path(target).write_text(printed)
    assert printed == blocks("text")[0]
    for code in blocks("python"):
        exec(code, {})
