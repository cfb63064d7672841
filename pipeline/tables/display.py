"""Tables as people read them: rounded, headed and annotated, in no particular markup."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, pairwise

import pandas as pd

from iqp_core import BASELINES, RULE_SETS
from pipeline.schema import PARAMETER_OF, RATES, is_not_taken
from pipeline.statistics.summary import on_rate
from pipeline.variants import Variant, compact
from pipeline.wording import counted, listed, plain, show

MISSING = "-"
_ALWAYS_SHOWN = ("model", "folder", "n", "rules", "change")
_SHORT_NAMES = {"correlation": "corr", "equalities": "eq"}
_MOST_SOLVER_COLUMNS = 6
_SPEEDUP_SIGNS = {"at least": ">= ", "at most": "<= ", "capped": "~ "}


@dataclass(frozen=True)
class Display:
    """`keys` are the columns that say what a row is about, and `values` the rest."""

    title: str
    keys: dict[str, list[str]]
    values: dict[str, list[str]]
    notes: list[str] = field(default_factory=list)
    # The best entries, by row and column. A table that has them may run over several pages.
    bold: set[tuple[int, int]] | None = None

    @property
    def headings(self) -> list[str]:
        return [*self.keys, *self.values]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.keys.values(), *self.values.values(), strict=True))

    @property
    def widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(self.headings, *self.rows, strict=True)]

    def marked(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        """The rows in some markup, in which `bold` is the format of a best entry."""
        best = self.bold or ()
        return [
            [
                bold.format(escape(cell)) if (i, j) in best else escape(cell)
                for j, cell in enumerate(row)
            ]
            for i, row in enumerate(self.rows)
        ]


def side_by_side(widths: Sequence[int], keys: int, room: int, gap: int = 2) -> Iterator[list[int]]:
    """The first columns, with as many of the others at a time as there is room for."""
    columns = list(range(keys))
    for j in range(keys, len(widths)):
        if len(columns) > keys + 1 and sum(widths[k] + gap for k in (*columns, j)) > room + gap:
            yield columns
            columns = list(range(keys))
        columns.append(j)
    yield columns


def label(value: object) -> str:
    """An axis value as text. Control characters in a file's name are spelled out."""
    return MISSING if is_not_taken(value) else plain(show(value)).replace("\n", r"\n")


def setting(row: pd.Series, axes: Iterable[str]) -> str:
    return ", ".join(f"{axis}={label(row[axis])}" for axis in axes if not is_not_taken(row[axis]))


def percent(share: float, decimals: int = 1, sign: str = "") -> str:
    """Never rounded to 100 unless it is 100: "100% proved" has to mean all."""
    if math.isnan(share):
        return MISSING
    if not decimals and 0.995 <= share < 1 - 1e-12:
        return ">99"
    value = min(100 * share, 100 - 10**-decimals) if share < 1 - 1e-12 else 100 * share
    return f"{round(value, decimals) + 0.0:{sign}.{decimals}f}"


def percent_range(low: float, high: float) -> str:
    return _range(low, high, lambda value, more: percent(value, 1 + more))


def ratio_range(low: float, high: float) -> str:
    return _range(low, high, lambda value, more: ratio(value, 3 + more))


def _range(low: float, high: float, shown: Callable[[float, int], str]) -> str:
    """With more digits where rounding would leave the interval no width."""
    more = next((k for k in range(4) if shown(low, k) != shown(high, k)), 4)
    return f"[{shown(low, more)}, {shown(high, more)}]"


def ratio(value: float, digits: int = 3) -> str:
    if math.isnan(value):
        return MISSING
    return f"{value:,.0f}" if 10 ** (digits - 1) - 0.05 <= value < 1e7 else f"{value:#.{digits}g}"


def rate_shown(summary: pd.DataFrame) -> str:
    """A report counts all removals. This is the narrowest rate that does."""
    return _rates_that_differ(summary)[-1]


def _rates_that_differ(summary: pd.DataFrame) -> list[str]:
    means = [summary[f"{rate}_rate_mean"] for rate in RATES]
    differs = [True, *((wider > rate.fillna(-1)).any() for rate, wider in pairwise(means))]
    return list(compress(RATES, differs))


def summary_display(table: pd.DataFrame, pooled: Sequence[str] = ()) -> Display:
    reduces, wider = table.rules != "none", _rates_that_differ(table)[1:]
    values = {"rate %": percents(table.dominated_rate_mean)}
    values |= interval_column(table, "dominated_rate", reduces)
    notes = ["rate: mean share of the variables removed at 0.", *method_notes(table[reduces])]
    for rate in wider:
        values[f"{rate} %"] = percents(table[f"{rate}_rate_mean"])
        notes[0] += f" {rate}: {RATES[rate].partition(' ')[2]}."
    for rate in wider[-1:]:
        intervals = interval_column(on_rate(table, rate), "dominated_rate", reduces)
        values |= dict(zip(["its interval"], intervals.values(), strict=False))
    for name in ("rate", *wider):
        declined = (table.get("not_applicable", 0) > 0) & (table.replicates == 0)
        values[f"{name} %"] = [
            "n/a" if no else text for no, text in zip(declined, values[f"{name} %"], strict=True)
        ]
    values["remaining"] = [MISSING if math.isnan(v) else f"{v:.1f}" for v in table.remaining_mean]
    if wider and "model" not in table and (table.removed_whole_share > 0).any():
        values["whole %"] = percents(table.removed_whole_share, 0)
        notes.append("whole: share of the instances with no variable left.")
    if table.ceiling_share_mean.notna().any():
        values["ceiling %"] = percents(table.ceiling_share_mean, 0)
        notes.append("ceiling: removed at 0 / (variables at 0 in the optimum), where proved.")
    proved = [name for name in table if name.startswith("proved_share")]
    # `table=solvers` has room for more.
    proved *= len(proved) <= _MOST_SOLVER_COLUMNS and "=" not in "".join(proved)
    for name in proved:
        solver = name.removeprefix("proved_share").lstrip("_")
        values[f"{solver or 'proved'} %"] = percents(table[name], 0)
    if proved:
        subject = "proved" if len(proved) == 1 else "Under each solver"
        notes.append(f"{subject}: share of the solves that proved an optimum.")
    if "model" not in table and table.replicates.nunique() != 1:
        values["count"] = counts(table.replicates)
        notes.append("count: instances with a rate.")
    elif "model" not in table:
        notes.append(f"Each row rests on {counted(table.replicates.iloc[0], 'instance')}.")
    values |= {state: counts(table[state]) for state in ("pending", "failed") if table[state].any()}
    return keyed_display("Variables removed", table, pooled, ["rules"], values, notes)


def gains_display(table: pd.DataFrame, pooled: Sequence[str] = ()) -> Display:
    values, notes, rate = _changes(table, "gain", "over the baseline on the same instances")
    values |= {name: counts(table[name]) for name in ("pairs", "better", "worse")}
    title = f"{rate.capitalize()} gained"
    return keyed_display(title, table, pooled, ["rules", "baseline"], values, notes)


def effects_display(table: pd.DataFrame, pooled: Sequence[str] = ()) -> Display:
    steps = zip(table.axis, table["from"], table["to"], strict=True)
    table = table.assign(change=[f"{axis} {label(a)} to {label(b)}" for axis, a, b in steps])
    values, notes, rate = _changes(table, "effect", "averaged over the other axes")
    values["instances"] = counts(table.instances)
    return keyed_display(
        f"Effects on the {rate}", table, pooled, ["rules", "change"], values, notes
    )


def _changes(table: pd.DataFrame, name: str, how: str) -> tuple[dict, list[str], str]:
    """The columns and notes of a difference in rate, and that rate's name."""
    rate = table.removals_counted.iloc[0]
    values = {name: percents(table[f"{name}_mean"], sign="+"), **interval_column(table, name)}
    note = f"{name}: percentage points of the variables {RATES[rate]}, {how}."
    return values, [note, *method_notes(table)], f"{rate} rate"


def speedups_display(table: pd.DataFrame, pooled: Sequence[str] = ()) -> Display:
    timeouts = table[["baseline_timeouts", "rules_timeouts", "both_timeouts"]].to_numpy()
    values = {
        "speed-up": [
            _SPEEDUP_SIGNS.get(reading, "") + ratio(mean)
            for reading, mean in zip(table.reading, table.speedup_mean, strict=True)
        ],
        interval_heading(table): [
            MISSING if math.isnan(low) else ratio_range(low, high)
            for low, high in zip(table.speedup_low, table.speedup_high, strict=True)
        ],
        "pairs": counts(table.pairs),
    }
    baseline = f"rules={listed(table.baseline.unique().tolist())}" if len(table) else "the baseline"
    notes = [
        f"speed-up: geometric mean of (time with {baseline}) / (time to reduce and solve), "
        "with Student's t on the logarithms."
    ]
    if table.reused.any():
        values["reused"] = counts(table.reused)
        values["timed only"] = [ratio(mean) for mean in table.timed_speedup_mean]
        notes.append(
            "reused: pairs in which reducing changed nothing, so one solve served both sides. "
            "timed only: the speed-up without them."
        )
    if timeouts.any():
        values["time-outs"] = ["/".join(map(str, each)) for each in timeouts]
        notes.append(
            "time-outs: baseline only / reduced only / both (left out). A time-out enters at its "
            "limit, so the true figure is higher (>=), lower (<=) or either (~)."
        )
    return keyed_display(
        "Speed-up from reducing", table, pooled, ["rules", "solver"], values, notes
    )


def trust_notes(table: pd.DataFrame) -> list[str]:
    """What stands behind each rule set that has no certificate."""
    notes = []
    own = table[~table.rules.isin(RULE_SETS)]
    for rules, rows in own.groupby(own.rules.map(lambda text: Variant.of(text).name), sort=False):
        if rules in BASELINES and not rows.filter(["refuted", "is_heuristic"]).to_numpy().any():
            continue
        note = f"rules={label(rules)} has no certificate"
        if "is_heuristic" in rows and rows.is_heuristic.any():
            note = f"rules={label(rules)} is a heuristic, so its solves prove nothing"
        elif "checked" in rows:
            checked, refuted, count = rows[["checked", "refuted", "replicates"]].sum()
            if refuted:
                note += f", and CHANGED THE OPTIMUM of {counted(refuted, 'instance')}"
            elif checked:
                rest = f"; {count - checked:,} more are unchecked" * bool(count > checked)
                note += f". It kept the optimum of the {checked:,} checked with rules=none{rest}"
            else:
                note += ", and is unchecked: no solve confirms it against a proof with rules=none"
        notes.append(f"{note}.")
    return notes


def keyed_display(
    title: str,
    table: pd.DataFrame,
    pooled: Sequence[str],
    last_keys: list[str],
    values: dict[str, list[str]],
    notes: list[str],
) -> Display:
    """Axes with one value throughout move from the columns into the title."""
    names, trust = (
        [*table.columns[: table.columns.get_loc("rules")], *last_keys],
        trust_notes(table),
    )
    table = table.assign(**{dim: table[dim].map(compact) for dim in PARAMETER_OF if dim in table})
    fixed = [n for n in names if table[n].nunique(dropna=False) == 1 and n not in _ALWAYS_SHOWN]
    context = list(filter(None, [setting(table.iloc[0], fixed)] if fixed else []))
    short = {name: short for name, short in _SHORT_NAMES.items() if short not in names}
    if pooled:
        context.append("pooled by folder" if "folder" in table else f"pooled over {listed(pooled)}")
    keys = {
        short.get(name, name): [label(value) for value in table[name]]
        for name in names
        if name not in fixed
    }
    notes = [*notes, *trust]
    return Display(f"{title} ({', '.join(context)})" if context else title, keys, values, notes)


def interval_heading(table: pd.DataFrame) -> str:
    return f"{100 * table.level.iloc[0]:g}% interval" if len(table) else "interval"


def interval_column(
    table: pd.DataFrame, name: str, shown: pd.Series | bool = True
) -> dict[str, list[str]]:
    if "model" in table:
        return {}
    ends = zip(table[f"{name}_low"], table[f"{name}_high"], table.method, strict=True)
    texts = [
        f"{'*' if method == 'distribution-free' else ''}{percent_range(low, high)}"
        for low, high, method in ends
    ]
    known = table[f"{name}_low"].notna() & shown
    return {
        interval_heading(table): [t if k else MISSING for t, k in zip(texts, known, strict=True)]
    }


def method_notes(table: pd.DataFrame) -> list[str]:
    names = {
        "t": "Student's t",
        "bootstrap": "BCa bootstrap",
        "distribution-free": "distribution-free (Gaffke's bound) where marked *",
    }
    used = [text for method, text in names.items() if (table.method == method).any()]
    return [f"Intervals: {'; '.join(used)}."] if used else []


def percents(shares: Iterable[float], decimals: int = 1, sign: str = "") -> list[str]:
    return [percent(share, decimals, sign) for share in shares]


def counts(numbers: Iterable[float]) -> list[str]:
    """A mean over repeats may be no whole number."""
    return [f"{number:,.{int(number % 1 != 0)}f}" for number in numbers]
