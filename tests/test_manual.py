"""The README and the library's pages run as written, and the manual's links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from pipeline.__main__ import main
from tests.support.manual import blocks

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", ["README.md", "docs/library.md", "docs/presolve.md", "docs/other-tools.md"]
)
def test_python_examples(page):
    # An example that runs a sweep has a test beside those of own code.
    examples = [example for example in blocks(page, "python") if "pipeline" not in example]
    assert examples
    for example in examples:
        exec(example, {})


def test_the_readmes_sweeps_are_accepted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "a.lp").write_text("Minimize\n obj: x\nGeneral\n x\nEnd\n")
    lines = "".join(blocks("README.md", "sh")).splitlines()
    sweeps = [shlex.split(line, comments=True)[1:] for line in lines if " sweep " in line]
    assert len(sweeps) > 1
    for arguments in sweeps:
        assert main([*arguments, "--dry-run"]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            slugs = {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings}
            assert anchor in slugs, f"{file}#{anchor}"
