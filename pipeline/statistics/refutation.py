"""Which rule sets are known to be unsound."""

import re

import xarray as xr

from iqp_core import RULE_SETS
from pipeline.schema import heuristic_rule_sets
from pipeline.statistics.aliases import digests, same_function
from pipeline.statistics.rows import with_all_axes
from pipeline.variants import Variant, links

_SOLVE = re.compile(r"rules=(.+?) solver=(.+?) (?:proved|found) ")


def refuted_rule_sets(dataset: xr.Dataset) -> list[str]:
    """Heuristics, those that lost an optimum here, and those that hold the rules to blame."""
    dataset = with_all_axes(dataset)
    names = dataset.rules.values.tolist()
    lost = (dataset.keeps_optimum == 0).any([d for d in dataset.keeps_optimum.dims if d != "rules"])
    caught = set(dataset.rules.values[lost.values].tolist())
    # Without a proof under rules=none, a better point from the same solver still shows the loss.
    for text in dataset.failure.values.flat:
        # A rule set and solver for each: the first's bound was beaten by the second's point.
        solves = _SOLVE.findall(text)[:2] if text.startswith("contradiction:") else []
        if len(solves) == 2 and solves[0][0] not in RULE_SETS and solves[0][1] == solves[1][1]:
            caught.add(solves[0][0])
    caught.update(heuristic_rule_sets(dataset))
    code = digests(dataset)

    def holds_the_rules_of(name: str, other: str) -> bool:
        suspects = [link for link in links(other) if link not in RULE_SETS]
        is_alike = Variant.of(other).settings.items() <= Variant.of(name).settings.items()
        return (
            bool(suspects)
            and is_alike
            and all(
                any(same_function(code, suspect, link) for link in links(name))
                for suspect in suspects
            )
        )

    return [n for n in names if n in caught or any(holds_the_rules_of(n, c) for c in caught)]
