"""Sentences for people on the steps of presolve."""

from collections.abc import Iterator, Sequence

from iqp_core.presolve.model import Step

_ON_ROWS = {
    "scale": "scaled to coprime integers",
    "bound": "turned into bounds",
    "redundant": "dropped, as the bounds imply them",
    "parallel": "dropped, as parallel rows imply them",
}
_REASONS = {
    "fix": "no other value is left",
    "substitute": "an equality row says so",
    "merge": "any other point has a flip that is never worse",
}


def explain(steps: list[Step], names: Sequence[str]) -> list[str]:
    return [sentence for step in steps for sentence in _sentences(step, names)]


def _sentences(step: Step, names: Sequence[str]) -> Iterator[str]:
    kind, records, *witness = step
    if kind in _ON_ROWS:
        yield f"Rows {_ON_ROWS[kind]}: {len(witness[0]):,}."
    elif kind in ("forced", "dual"):
        reason = "a row leaves no room" if kind == "forced" else "that bound is never worse"
        for entry in witness[0]:
            yield f"{names[entry[2 if kind == 'forced' else 0]]} is held at a bound: {reason}."
    elif kind in ("part", "min_cut"):
        members, how = witness[0], "the rules of full" if kind == "part" else "a minimum cut"
        yield f"The {len(members):,} variables tied to {names[members[0]]} are narrowed by {how}."
    for variable, offset, inputs, factors, table in records:
        if table:
            given = f" given {', '.join(names[j] for j in inputs)}" if inputs else ""
            yield f"{names[variable]} is eliminated: it takes its best value{given}."
        else:
            terms = "".join(f" {a:+} × {names[j]}" for j, a in zip(inputs, factors, strict=True))
            yield f"{names[variable]} = {offset}{terms}: {_REASONS[kind]}."
