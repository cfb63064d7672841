"""Sentences on how each axis changes the rate."""

from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from pipeline.report.opposites import opposites
from pipeline.statistics.effect_sizes import Change, changes_along, effect_table
from pipeline.statistics.rows import values_along, varying_axes
from pipeline.tables.display import label, percent, setting


def effect_findings(dataset: xr.Dataset, method: str, level: float) -> Iterator[str]:
    """`dataset` holds one rule set. Families share a verdict only if each reaches it alone."""
    for axis in varying_axes(dataset):
        for change in changes_along(dataset, axis, steps=False):
            families = _effects(dataset, axis, [change], ["family"], method, level)
            opposed = {
                family: _opposed(dataset.sel(family=[family]), axis, change, method, level)
                for family in families.family
            }
            opening = f"All else being equal, taking {axis} {_span(*change)}"
            if (
                len(families) > 1
                and families.which_way.nunique() == 1
                and not any(opposed.values())
            ):
                pooled = _effects(dataset, axis, [change], [], method, level)
                yield f"{opening} {_verdict(pooled.iloc[0])}."
            elif len(families):
                verdicts = (
                    _verdict(row, dataset.sizes["family"] > 1, opposed[row.family])
                    for _, row in families.iterrows()
                )
                yield f"{opening} {'. It '.join(verdicts)}."


def _effects(
    dataset: xr.Dataset,
    axis: str,
    changes: list[Change],
    by: Sequence[str],
    method: str,
    level: float,
) -> pd.DataFrame:
    table = effect_table(dataset, axis, changes, by, method, level)
    sign = (table.effect_low > 0).astype(int) - (table.effect_high < 0)
    return table.assign(how_much=table.effect_mean, which_way=sign)


def _verdict(row: pd.Series, names_family: bool = False, opposed: str = "") -> str:
    family = f" for family={label(row.family)}" if names_family else ""
    if not row.which_way:
        return f"went both ways{family}: {opposed}" if opposed else f"had no clear effect{family}"
    text = f"{'raised' if row.which_way > 0 else 'lowered'} the rate by {_points(row)}{family}"
    return f"{text} on average, but went both ways: {opposed}" if opposed else text


def _opposed(dataset: xr.Dataset, axis: str, change: Change, method: str, level: float) -> str:
    """How the effect goes both ways within one family: at other axes' values, or on the way."""

    def split(by: Sequence[str], level: float) -> pd.DataFrame:
        if by == (axis,):
            steps = changes_along(dataset, axis, True) if dataset[axis].dtype.kind in "iuf" else []
            return _effects(dataset, axis, steps or [change], [], method, level)
        return _effects(dataset, axis, [change], by, method, level)

    others = [other for other in varying_axes(dataset) if other != axis]
    choices = [
        *([other] for other in others),
        others,
        [axis] * (len(values_along(dataset, axis)) > 2),
    ]
    found = opposites(split, filter(None, choices), level)
    if found is None:
        return ""
    by, up, down = found

    def place(row: pd.Series) -> str:
        return _span(row["from"], row["to"]) if axis in by else f"at {setting(row, by)}"

    return f"up {_points(up)} {place(up)}, and down {_points(down)} {place(down)}"


def _span(first: object, last: object) -> str:
    return f"from {label(first)} to {label(last)}"


def _points(row: pd.Series) -> str:
    return f"{percent(abs(row.effect_mean))} points"
