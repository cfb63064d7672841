"""`iqp check`."""

import json
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from iqp_core import InputError, check_rule, write
from iqp_core.commands.output import say, show, show_json
from iqp_core.compiled.kernel_groups import PROGRESS
from iqp_core.formats import written_format
from iqp_core.formats.files import about, check_target


def run(options: Namespace) -> int:
    if options.save:
        with about(options.save):
            check_target(options.save)
            written_format(options.save)
    given = {"problems": options.problems, "kinds": options.kinds, "seed": options.seed}
    given["family"] = options.family
    for word in options.parameters:
        key, equals, text = word.partition("=")
        if not equals or key == "rule":
            raise InputError(f"{word!r} is not of the form key=value, such as n=4,6.")
        values = [_value(part) for part in text.split(",")]
        given[key] = (
            values if key not in given else text if key in ("family", "kinds") else values[0]
        )
    PROGRESS.set(say)
    result = check_rule(options.rule, **given)
    found = result.counterexample
    if options.json:
        fields = {"problems": result.problems, "fired": result.fired, "refuted": found is not None}
        optima = (
            {"optimum": found.optimum, "reduced_optimum": found.reduced_optimum} if found else {}
        )
        show_json(
            fields | optima | {"kinds": [*map(asdict, result.tallies)], "report": str(result)}
        )
    else:
        show(str(result).splitlines())
    if found and options.save:
        write(found.problem, options.save)
        say(f"Wrote {options.save}.")
    return 1 if found else 0


def _value(text: str) -> Any:
    for read in (int, float, lambda text: json.loads(text.lower())):
        with suppress(ValueError):
            return read(text)
    return text
