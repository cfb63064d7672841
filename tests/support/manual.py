"""The manual's code blocks, for the tests that run them."""

import re
from pathlib import Path

_ROOT = Path(__file__).parents[2]


def blocks(page, language):
    """The fenced blocks in one language, from a page named by its path in the repository."""
    text = (_ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
