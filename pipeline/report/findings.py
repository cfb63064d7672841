"""What a sweep found, in plain sentences computed from its dataset."""

import math
from collections.abc import Sequence
from functools import partial

import pandas as pd
import xarray as xr

from pipeline.report.effect_findings import effect_findings
from pipeline.report.opposites import opposites
from pipeline.statistics import gains, speedups, summarize
from pipeline.statistics.rows import cell_axes, varying_axes, with_all_axes
from pipeline.statistics.summary import on_fixed_rate
from pipeline.tables.closing import precision_note, solving_note
from pipeline.tables.display import label, percent, percent_range, ratio, ratio_range, setting
from pipeline.wording import counted


def findings(dataset: xr.Dataset, summary: pd.DataFrame, method: str, level: float) -> list[str]:
    """They speak of the variables removed at any value."""
    dataset = with_all_axes(dataset)
    measured = on_fixed_rate(summary[summary.replicates > 0])
    if measured.empty:
        return ["No instance has finished yet."]
    overall = summarize(dataset, pool=cell_axes(dataset), method=method, level=level)
    overall = overall[overall.replicates > 0]
    best = overall.iloc[-1]
    sentences = []
    if best.rules != "none":
        others = overall[~overall.certified & (overall.rules != best.rules)]
        fixed = dataset.assign(dominated_rate=dataset.fixed_rate)
        sentences += [
            _rate(dataset, best, method, level),
            _range(dataset, measured[measured.rules == best.rules]),
            *effect_findings(fixed.sel(rules=[best.rules]), method, level),
            _ceiling(best),
            *_speedups(dataset, best.rules, level),
            *(_rate(dataset, other, method, level) for _, other in others.iterrows()),
        ]
    sentences += [solving_note(summary), precision_note(dataset)]
    return [sentence for sentence in sentences if sentence]


def _rate(dataset: xr.Dataset, best: pd.Series, method: str, level: float) -> str:
    noun = "model" if "model" in dataset.dims else "instance"
    text = (
        f"Over {counted(best.replicates, noun)}, rules={best.rules} removed "
        f"{percent(best.fixed_rate_mean)}% of the variables on average ({100 * level:g}% "
        f"interval {percent_range(best.fixed_rate_low, best.fixed_rate_high)})."
    )
    if best.fixed_rate_mean > best.dominated_rate_mean:
        text = f"{text[:-1]}, {percent(best.dominated_rate_mean)}% by fixing them at 0."
    table = gains(dataset, pool=cell_axes(dataset), method=method, level=level, rate="fixed")
    for gain in table[(table.rules == best.rules) & (table.baseline != "none")].itertuples():
        if not (gain.better or gain.worse):
            return f"{text} On every {noun}, rules={gain.baseline} removed as many."
        ends = (-gain.gain_high, -gain.gain_low)
        ends = ends if gain.gain_mean < 0 else (gain.gain_low, gain.gain_high)
        text += (
            f" That is {percent(abs(gain.gain_mean))} points "
            f"{'less' if gain.gain_mean < 0 else 'more'} than rules={gain.baseline} on the same "
            f"{noun}s {percent_range(*ends)}."
        )
        if gain.better and gain.worse:
            text += f" It removed more on {gain.better:,} of them, and fewer on {gain.worse:,}."
    return text


def _range(dataset: xr.Dataset, cells: pd.DataFrame) -> str:
    rate = cells.dominated_rate_mean
    if rate.min() == rate.max():
        return ""

    def where(value: float) -> str:
        ties = cells[rate == value]
        if len(ties) > 1:
            return f"on {len(ties):,} models" if "model" in cells else f"in {len(ties):,} cells"
        if "model" in cells:
            return f"on {label(ties.model.iloc[0])}"
        return f"at {setting(ties.iloc[0], varying_axes(dataset))}"

    return (
        f"The rate ran from {percent(rate.min())}% {where(rate.min())} to "
        f"{percent(rate.max())}% {where(rate.max())}."
    )


def _ceiling(best: pd.Series) -> str:
    if not best.ceiling_instances:
        return ""
    return (
        f"Where the optimum was proved, {percent(best.ceiling_rate_mean)}% of the variables were "
        f"zero in it. The rules reached {percent(best.ceiling_share_mean)}% of that ceiling."
    )


def _speedups(dataset: xr.Dataset, rules: str, level: float) -> list[str]:
    if "none" not in dataset.rules:
        return []
    dataset = dataset.sel(rules=["none", rules])
    table = _speedup_table(dataset, [], level)
    sentences = []
    for row in table[table.pairs > 0].itertuples():
        bound = {"measured": "", "capped": "roughly "}.get(row.reading, f"{row.reading} ")
        details = [f"geometric mean of {counted(row.pairs, 'pair')}"]
        if not math.isnan(row.speedup_low):
            details.append(f"interval {ratio_range(row.speedup_low, row.speedup_high)}")
        if censored := row.baseline_timeouts + row.rules_timeouts:
            details.append(f"{censored:,} with a time-out")
        if row.reused:
            details.append(f"{row.reused:,} sharing one solve")
        if row.both_timeouts:
            details.append(f"{row.both_timeouts:,} more timed out on both sides")
        overall = f"{bound}{ratio(row.speedup_mean)}× ({'; '.join(details)})"
        verdicts = {1: "saved time", -1: "cost more time than it saved"}
        as_timed = int(row.speedup_low > 1) - int(row.speedup_high < 1)
        caveat = ", with time-outs counted at their limit" * (as_timed != row.which_way)
        verdict = f"{verdicts.get(as_timed, 'made no clear difference')}{caveat}: the"
        if found := _opposed_speedups(dataset.sel(solver=[row.solver]), level):
            verdict = f"{found}. Over all cells the"
        sentences.append(
            f"With solver={row.solver}, reducing first {verdict} speed-up was {overall}."
        )
    return sentences


def _speedup_table(dataset: xr.Dataset, apart: Sequence[str], level: float) -> pd.DataFrame:
    pool = [axis for axis in cell_axes(dataset) if axis not in apart]
    table = speedups(dataset, pool=pool, level=level)
    faster = (table.speedup_low > 1) & table.reading.isin(["measured", "at least"])
    slower = (table.speedup_high < 1) & table.reading.isin(["measured", "at most"])
    return table.assign(how_much=table.speedup_mean, which_way=faster.astype(int) - slower)


def _opposed_speedups(dataset: xr.Dataset, level: float) -> str:
    axes = varying_axes(dataset)
    tabulated = [axis for axis in axes if axis in ("family", "n")]
    choices = filter(None, [*([axis] for axis in axes), tabulated, axes])
    found = opposites(partial(_speedup_table, dataset), choices, level)
    if found is None:
        return ""
    by, *extremes = found
    best, worst = (f"at {setting(row, by)} ({ratio(row.speedup_mean)}×)" for row in extremes)
    return f"saved time {best} but cost more time than it saved {worst}"
