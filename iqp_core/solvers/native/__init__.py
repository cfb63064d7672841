"""The compiled branch and bound."""

from iqp_core.problem import Problem


def refusal(problem: Problem) -> str | None:
    return "the native search is not built yet."


def prepare() -> None:
    """Nothing to compile yet."""
