"""Sentences on the configurations and the heuristics. They describe, and test nothing."""

import pandas as pd

from pipeline.statistics.runs import configuration_names
from pipeline.tables.display import counts, label, percent, ratio
from pipeline.variants import Variant
from pipeline.wording import counted


def solver_findings(table: pd.DataFrame) -> list[str]:
    """From the table of `solvers`. Means on different instances cannot be ranked."""
    table = table.assign(title=configuration_names(table.rules, table.solver))
    table = table[(table.pairs == table.instances.max()) & ~table.is_heuristic].sort_values(
        ["seconds_sgm"]
    )
    if len(table) < 2 or not table.closed.any():
        return []
    ends = [
        f"{label(row.title)} ({ratio(row.seconds_sgm)} s, with {counts([row.proved])[0]} proved)"
        for row in table.iloc[[0, -1]].itertuples()
    ]
    return [
        f"Among {len(table)} configurations on {counted(table.instances.max(), 'instance')}, the "
        f"shifted geometric mean of the time ran from {ends[0]} to {ends[1]}."
    ]


def loss_findings(table: pd.DataFrame) -> list[str]:
    """From the table of `losses`: the two ends of each heuristic's range."""
    sentences = []
    for name, rows in table.groupby(table.rules.map(lambda text: Variant.of(text).name)):
        ends = rows.sort_values(["removed_rate_mean", "loss_mean"]).drop_duplicates("rules")
        parts = [
            f"{percent(row.removed_rate_mean)}% of the variables for a mean loss of "
            f"{percent(row.loss_mean, 2)}%{row.rules.removeprefix(name)}"
            for row in ends.iloc[sorted({0, len(ends) - 1})].itertuples()
        ]
        sentences.append(f"The heuristic {label(name)} removed {', and '.join(parts)}.")
    return sentences
