"""Tell the user which instances failed or contradict themselves, and how to see it again."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from textwrap import indent

from pipeline.cells import Generated, ModelFile
from pipeline.commands.console import PROGRAM, command_line
from pipeline.request import Work
from pipeline.storage.survey import Survey, Trouble
from pipeline.variants import Variant, axes_of
from pipeline.wording import counted, show


def describe_troubles(found: Survey, work: Work, out: Path, from_python: bool = False) -> str:
    """Empty if there are none."""
    reproduce = partial(_calls if from_python else _commands, work=work, out=out)
    lines: list[str] = []
    if found.failures:
        lines.append(f"{counted(found.failed.total(), 'instance')} failed:")
        lines += _listed(found.failures, found.failed.total(), reproduce)
        lines.append("Running the sweep again retries what failed.")
    if found.contradictions:
        lines.append(
            f"SELF-CHECK FAILED: solves contradict each other on "
            f"{counted(found.contradicted, 'instance')}. A rule or a solver is wrong; "
            "do not publish these results. If a rule gives up the optimum on purpose, name it in "
            "heuristics=."
        )
        lines += _listed(found.contradictions, found.contradicted, reproduce)
    return "\n".join(lines)


def _listed(examples: list[Trouble], count: int, reproduce: Callable[..., list[str]]) -> list[str]:
    lines = [f"  {t.cell.describe(t.replicate)}\n{indent(t.reason, ' ' * 4)}" for t in examples]
    if count > len(examples):
        lines.append(f"  and {count - len(examples):,} more, in the dataset's `failure` variable.")
    return [*lines, "To reproduce the first:", *reproduce(examples[0])]


def _calls(trouble: Trouble, work: Work, out: Path) -> list[str]:
    cell = trouble.cell
    if not isinstance(cell, Generated):
        return [f"  problem = iqp_core.read({cell.path!r}, {cell.format or None!r})"]
    family = cell.family if cell.code and "." not in cell.family else repr(cell.family)
    values = {**cell.values, "replicate": trouble.replicate}
    named = "".join(f", {name}={value!r}" for name, value in values.items())
    return [f"  problem = pipeline.load_instance({str(out)!r}, family={family}{named}).problem"]


def _commands(trouble: Trouble, work: Work, out: Path) -> list[str]:
    cell, step, commands = trouble.cell, trouble.step, []
    if isinstance(cell, Generated):
        model = "instance.npz"
        where = command_line([f"out={out}"])
        commands.append(f"{PROGRAM} export {where} {cell.describe(trouble.replicate)} to={model}")
    else:
        model = cell.path
    limit = ["--time-limit", show(work.time_limit)] if math.isfinite(work.time_limit) else []
    limit += ["--gap", show(work.gap)] * bool(work.gap)
    if step is None:
        runs = [_solve(model, r, s) + limit for r in work.rules for s in work.solvers]
    elif step.action == "solve":
        runs = [_solve(model, step.rules, step.solver) + limit]
    else:
        runs = [["reduce", model, "--rules", Variant.of(step.rules).name]]
        if step.action == "verify":
            runs[0] += ["--certificate", "certificate.json"]
            runs.append(["verify", model, "certificate.json"])
    if varied := axes_of(step[1:] if step else (*work.rules, *work.solvers)):
        commands.append(f"# These use the defaults of {', '.join(varied)}, unlike the sweep.")
    named = ["--format", cell.format] if isinstance(cell, ModelFile) and cell.format else []
    commands += [f"python -m iqp_core {command_line(run + named)}" for run in runs]
    return [f"  {command}" for command in commands]


def _solve(model: str, rules: str, solver: str) -> list[str]:
    return ["solve", model, "--rules", Variant.of(rules).name, "--solver", Variant.of(solver).name]
