"""Which rule sets are known to be unsound."""

import re

import xarray as xr

from iqp_core import RULE_SETS
from pipeline.statistics.aliases import digests, same_function
from pipeline.statistics.rows import with_all_axes

_SOLVE = re.compile(r"rules=(.+?) solver=(.+?) (?:proved|found) ")


def _contradictions(dataset: xr.Dataset) -> list[list[tuple[str, str]]]:
    """For each instance that failed the self-check, the rule set and solver of its two solves.

    The first is the one whose bound the second's point beat.
    """
    texts = dataset.failure.values.flat
    return [_SOLVE.findall(text)[:2] for text in texts if text.startswith("contradiction:")]


def refuted_rule_sets(dataset: xr.Dataset) -> list[str]:
    """Those that lost an optimum here, and those that hold the user's rules which are to blame."""
    dataset = with_all_axes(dataset)
    names = dataset.rules.values.tolist()
    lost = (dataset.keeps_optimum == 0).any([d for d in dataset.keeps_optimum.dims if d != "rules"])
    caught = set(dataset.rules.values[lost.values].tolist())
    # Without a proof under rules=none, a better point from the same solver still shows the loss.
    for solves in _contradictions(dataset):
        if len(solves) == 2 and solves[0][0] not in RULE_SETS and solves[0][1] == solves[1][1]:
            caught.add(solves[0][0])
    code = digests(dataset)

    def holds_the_rules_of(name: str, other: str) -> bool:
        suspects = [link for link in other.split("+") if link not in RULE_SETS]
        return bool(suspects) and all(
            any(same_function(code, suspect, link) for link in name.split("+"))
            for suspect in suspects
        )

    return [n for n in names if n in caught or any(holds_the_rules_of(n, c) for c in caught)]
