"""Sentences on the comparisons: what each axis does to the rate, and whether reducing pays."""

import math
from collections.abc import Iterable, Iterator

import pandas as pd

from pipeline.statistics.claims import Claims, Question
from pipeline.tables.display import label, percent, ratio, ratio_range, setting
from pipeline.wording import counted, listed

Opposites = tuple[Question, pd.Series, pd.Series]


def effect_findings(claims: Claims, rules: str, measure: str, names_families: bool) -> list[str]:
    """A sentence for each axis with a clear effect on `rules`, and one for all the others."""
    sentences, unclear = [], dict[str, bool]()
    for question, table in claims.items():
        if question.kind != "effect" or question.split:
            continue
        amounts: dict[int, list[str]] = {1: [], -1: []}
        opposed = []
        for _, row in table[table.rules == rules].iterrows():
            family = f" for family={label(row.family)}" * names_families
            parts = list(_parts(claims, question, rules=rules, family=row.family))
            if found := _opposites(parts):
                up, down = (_in_part(found[0], each) for each in found[1:])
                opposed.append(f"went both ways{family}: up {up}, and down {down}")
            if row.which_way:
                amounts[row.which_way].append(_points(row) + family)
            elif not found and (largest := _largest(parts)):
                amounts[largest[1].which_way].append(_in_part(*largest) + family)
            unclear.setdefault(question.axis, True)
        if verdicts := [*filter(None, [_verdicts(amounts, measure)]), *opposed]:
            opening = f"With rules={label(rules)}, taking {question.axis} {_span(*question.change)}"
            sentences.append(f"{opening} {'. It '.join(verdicts)}.")
            unclear[question.axis] = False
    if axes := [axis for axis, is_unclear in unclear.items() if is_unclear]:
        sentences.append(
            f"With rules={label(rules)}, {listed(axes)} had no clear effect on the {measure}."
        )
    return sentences


def speedup_findings(claims: Claims, rules: str) -> Iterator[str]:
    question = Question("speedup")
    if question not in claims:
        return
    table = claims[question]
    for _, row in table[(table.rules == rules) & (table.pairs > 0)].iterrows():
        verdicts = {1: "saved time", -1: "cost more time than it saved"}
        verdict = verdicts.get(row.which_way, "made no clear difference")
        if row.which_way and not _holds_without_a_limit(row):
            verdict += ", with time-outs counted at their limit"
        verdict += ": the"
        parts = _parts(claims, question, rules=rules, solver=row.solver)
        if found := _opposites((q, rows[_holds_without_a_limit(rows)]) for q, rows in parts):
            part, *extremes = found
            best, worst = (
                f"at {setting(each, part.split)} ({ratio(each.speedup_mean)}×)" for each in extremes
            )
            verdict = f"{verdicts[1]} {best} but {verdicts[-1]} {worst}. Over all cells the"
        yield (
            f"With rules={label(rules)} and solver={label(row.solver)}, reducing first {verdict} "
            f"speed-up was {_speedup(row)}."
        )


def _parts(
    claims: Claims, whole: Question, **chosen: str
) -> Iterator[tuple[Question, pd.DataFrame]]:
    """The same comparison within each division of the grid."""
    for question, table in claims.items():
        if question.split and question._replace(split=()) == whole:
            yield question, table[(table[list(chosen)] == pd.Series(chosen)).all(axis=1)]


def _opposites(parts: Iterable[tuple[Question, pd.DataFrame]]) -> Opposites | None:
    """The first division with clear results both ways, and its two extremes."""
    for question, rows in parts:
        clear = rows[rows.which_way != 0].sort_values(f"{question.kind}_mean")
        if clear.which_way.nunique() == 2:
            return question, clear.iloc[-1], clear.iloc[0]
    return None


def _largest(parts: Iterable[tuple[Question, pd.DataFrame]]) -> tuple[Question, pd.Series] | None:
    """The largest clear effect at one value of another axis, or else on one step of the way."""
    clear = [(part, row) for part, rows in parts for _, row in rows.iterrows() if row.which_way]
    return max(
        clear, key=lambda c: (c[0].axis not in c[0].split, abs(c[1].effect_mean)), default=None
    )


def _verdicts(amounts: dict[int, list[str]], measure: str) -> str:
    verbs = [verb for way, verb in ((1, "raised"), (-1, "lowered")) if amounts[way]]
    clauses = zip(verbs, (f"the {measure}", "it"), filter(None, amounts.values()), strict=False)
    return ", and ".join(f"{verb} {what} by {listed(sizes)}" for verb, what, sizes in clauses)


def _in_part(question: Question, row: pd.Series) -> str:
    if question.axis in question.split:
        return f"{_points(row)} {_span(row['from'], row['to'])}"
    return f"{_points(row)} at {setting(row, question.split)}"


def _holds_without_a_limit(rows: pd.DataFrame | pd.Series) -> pd.Series | bool:
    """A time-out on the slower side only understates the difference."""
    understated = ((rows.reading == "at least") & (rows.which_way > 0)) | (
        (rows.reading == "at most") & (rows.which_way < 0)
    )
    return (rows.reading == "measured") | understated


def _speedup(row: pd.Series) -> str:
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
    return f"{bound}{ratio(row.speedup_mean)}× ({'; '.join(details)})"


def _span(first: object, last: object) -> str:
    return f"from {label(first)} to {label(last)}"


def _points(row: pd.Series) -> str:
    return f"{percent(abs(row.effect_mean))} points"
