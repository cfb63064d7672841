"""What a sweep found, in plain sentences computed from its dataset."""

import math

import pandas as pd
import xarray as xr

from pipeline.report.effect_findings import effect_findings, speedup_findings
from pipeline.schema import heuristic_rule_sets
from pipeline.statistics.claims import Question, claims
from pipeline.statistics.refutation import refuted_rule_sets
from pipeline.statistics.rows import cell_axes, with_all_axes
from pipeline.statistics.summary import summarize
from pipeline.tables.closing import precision_note, solving_note
from pipeline.tables.display import label, percent, percent_range, rate_shown
from pipeline.variants import Variant
from pipeline.wording import counted


def findings(dataset: xr.Dataset, summary: pd.DataFrame, method: str, level: float) -> list[str]:
    """On the strongest of our rule sets and on each of the user's, with the highest rate first."""
    dataset = with_all_axes(dataset)
    if not summary.replicates.any():
        return ["No instance has finished yet."]
    overall = summarize(dataset, pool=cell_axes(dataset), method=method, level=level)
    overall = overall[(overall.replicates > 0) & (overall.rules != "none")]
    is_refuted = overall.rules.isin(refuted_rule_sets(dataset))
    sound = overall[~is_refuted]
    featured = pd.concat([sound[sound.certified].tail(1), sound[~sound.certified]])
    featured = featured.sort_values("removed_rate_mean", ascending=False, kind="stable")
    # Of a rule's settings, the one that removes most speaks for all.
    featured = featured[~featured.rules.map(lambda text: Variant.of(text).name).duplicated()]
    kept = dataset.drop_sel(rules=overall.rules[is_refuted].tolist())
    tables = claims(kept, featured.rules.tolist(), method, level) if len(featured) else {}
    measure, noun = f"{rate_shown(summary)} rate", "model" if "model" in summary else "instance"
    sentences = []
    for _, row in featured.iterrows():
        cells = summary[(summary.rules == row.rules) & (summary.replicates > 0)]
        sentences += [
            _rate(row, noun, rate_shown(summary)) + _gain(tables[Question("gain")], row, noun),
            _range(cells, measure),
            *effect_findings(tables, row.rules, measure, dataset.sizes.get("family", 1) > 1),
            _ceiling(row),
            *speedup_findings(tables, row.rules),
        ]
    sentences += [
        f"rules={label(rules)} can lose the optimum, so nothing is concluded from its rates."
        for rules in overall.rules[is_refuted & ~overall.rules.isin(heuristic_rule_sets(dataset))]
    ]
    sentences += [solving_note(dataset, summary), precision_note(dataset)]
    return [sentence for sentence in sentences if sentence]


def _rate(row: pd.Series, noun: str, rate: str) -> str:
    text = (
        f"Over {counted(row.replicates, noun)}, rules={label(row.rules)} removed "
        f"{percent(row.removed_rate_mean)}% of the variables on average ({100 * row.level:g}% "
        f"interval {percent_range(row.removed_rate_low, row.removed_rate_high)})"
    )
    whole = f" It left no variable in {percent(row.removed_whole_share, 0)}% of the {noun}s."
    whole *= bool(row.removed_whole_share)
    if math.isnan(row.dominated_rate_mean):
        return f"{text}.{whole}"
    if rate == "dominated":
        return f"{text}, all by fixing them at 0.{whole}"
    at_zero = f"{percent(row.dominated_rate_mean)}% at 0"
    if rate == "fixed":
        return f"{text} at any value, and {at_zero}.{whole}"
    return f"{text} by any means. It fixed {percent(row.fixed_rate_mean)}%, and {at_zero}.{whole}"


def _gain(gains: pd.DataFrame, row: pd.Series, noun: str) -> str:
    for gain in gains[gains.rules == row.rules].itertuples():
        baseline = f"rules={label(gain.baseline)}"
        if not (gain.better or gain.worse):
            return f" On every {noun}, {baseline} removed as many."
        counts = f"more on {counted(gain.better, noun)}, and fewer on {gain.worse:,}."
        if not gain.which_way:
            return f" Its mean is not clearly apart from that of {baseline}: it removed {counts}"
        low, high = sorted(gain.which_way * end for end in (gain.gain_low, gain.gain_high))
        return (
            f" In all it removed {percent(abs(gain.gain_mean))} points {percent_range(low, high)} "
            f"{'more' if gain.which_way > 0 else 'less'} than {baseline} on the same {noun}s."
        ) + f" It removed {counts}" * bool(gain.better and gain.worse)
    return ""


def _range(cells: pd.DataFrame, measure: str) -> str:
    """Which cell is lowest may be chance, so only models are named."""
    rate = cells.removed_rate_mean
    if rate.min() == rate.max():
        return ""

    def end(value: float) -> str:
        if "model" not in cells:
            return f"{percent(value)}%"
        ties = cells.model[rate == value]
        where = label(ties.iloc[0]) if len(ties) == 1 else f"{len(ties):,} models"
        return f"{percent(value)}% on {where}"

    subject = f"the {measure}" if "model" in cells else f"the mean {measure} of a cell"
    return (
        f"With rules={label(cells.rules.iloc[0])}, {subject} ran from {end(rate.min())} "
        f"to {end(rate.max())}."
    )


def _ceiling(row: pd.Series) -> str:
    if not row.ceiling_instances:
        return ""
    return (
        f"Where the optimum was proved, {percent(row.ceiling_rate_mean)}% of the variables were "
        f"zero in it, and rules={label(row.rules)} fixed {percent(row.ceiling_share_mean)}% of "
        "that ceiling at 0."
    )
