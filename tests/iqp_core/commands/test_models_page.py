"""The examples in docs/models.md."""

from pathlib import Path

from iqp_core.__main__ import main
from tests.support.manual import blocks


def test_the_examples_run_and_print_what_the_page_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("plan.lp").write_text(blocks("docs/models.md", "lp")[0])
    for line in blocks("docs/models.md", "sh")[0].splitlines():
        command, _, target = line.partition(" > ")
        assert main(command.split()[1:]) == 0
        printed = capsys.readouterr().out
        if target:
            Path(target).write_text(printed)
    assert printed == blocks("docs/models.md", "text")[0]
    for code in blocks("docs/models.md", "python"):
        exec(code, {})
