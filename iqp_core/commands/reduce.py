"""`iqp reduce`."""

import textwrap
from argparse import Namespace
from collections.abc import Iterator

from iqp_core import RULE_SETS, InputError, Problem, Reduction, reduce
from iqp_core.commands.first_run import soonest
from iqp_core.commands.model_files import check_targets, read_model
from iqp_core.commands.output import say, show, show_json
from iqp_core.formats import encoded, written_format
from iqp_core.formats.files import about, save
from iqp_core.formats.names import stand_ins
from iqp_core.rules.user_rules import links_of
from iqp_core.solve_state import has_single_row
from iqp_core.solving import kernels_needed

_NAMES_SHOWN = 20


def run(options: Namespace) -> None:
    output, certificate = options.output, options.certificate
    check_targets(options.model, {"the reduced model": output, "the certificate": certificate})
    if output:
        with about(output):
            written_format(output)
    if certificate and options.rules not in RULE_SETS:
        links_of(options.rules)
        raise InputError(
            f"--rules {options.rules} has no certificate. Leave out --certificate: "
            "--json lists the removed variables and their values."
        )
    problem = read_model(options)
    groups = kernels_needed(options.rules, None, has_single_row(problem))
    reduction = soonest(groups, reduce, problem, options.rules, is_quiet=options.quiet)

    files = {}
    if output:
        files[output] = encoded(reduction.problem, output)
    if certificate:
        files[certificate] = reduction.certificate.to_json().encode()
    save(files)
    if options.json:
        show_json(_fields(problem, reduction, options))
    else:
        show(_summary(problem, reduction, options))
    for file in files:
        say(f"Wrote {file}.")
    if output and written_format(output) != "npz":
        _mention_stand_ins(reduction.problem.names)


def _fields(problem: Problem, reduction: Reduction, options: Namespace) -> dict[str, object]:
    fixed = reduction.fixed
    fields = {
        "rules": options.rules,
        "variables": problem.n,
        "remaining": reduction.problem.n,
        "removed": reduction.removed.tolist(),
        "removed_names": [problem.names[j] for j in reduction.removed],
        "removed_values": [fixed.get(j) for j in reduction.removed.tolist()],
        "removed_by": reduction.removed_by,
        "notes": reduction.notes,
    }
    return fields | ({"explanations": reduction.explanations()} if options.explain else {})


def _summary(problem: Problem, reduction: Reduction, options: Namespace) -> Iterator[str]:
    fixed, removed = reduction.fixed, reduction.removed.tolist()
    constant = [j for j in removed if j in fixed]
    yield (
        f"Removed {len(removed):,} of {problem.n:,} variables "
        f"({len(removed) / max(1, problem.n):.1%}) with the {options.rules} rules; "
        f"{reduction.problem.n:,} left."
    )
    if removed:
        counts = (f"{rule} {count:,}" for rule, count in reduction.removed_by.items() if count)
        yield f"By rule: {', '.join(counts)}."
    if dependent := len(removed) - len(constant):
        yield f"Of those, {dependent:,} depend on the variables that are left."
    for side in ("lower", "upper"):
        changed = getattr(reduction.problem, side) != getattr(problem, side)[reduction.kept]
        if changed.any():
            yield f"{side.capitalize()} bounds tightened: {changed.sum():,}."
    if options.explain:
        yield from reduction.explanations()
    elif constant:
        rest, shows_values = len(constant) - _NAMES_SHOWN, any(fixed.values())
        shown = (problem.names[j] + f"={fixed[j]}" * shows_values for j in constant[:_NAMES_SHOWN])
        ending = f" and {rest:,} more (--explain lists all)." if rest > 0 else "."
        heading = "Fixed" if shows_values else "Fixed at 0"
        yield from textwrap.wrap(f"{heading}: {', '.join(shown)}{ending}", 100)
    yield from (f"Note: {note}" for note in reduction.notes)


def _mention_stand_ins(names: tuple[str, ...]) -> None:
    changed = [pair for pair in zip(names, stand_ins(names), strict=True) if pair[0] != pair[1]]
    if changed:
        say(
            f"Names that solvers would misread have stand-ins there ({len(changed):,}, such as "
            f"{changed[0][1]} for {changed[0][0]}). restore gives the originals back."
        )
