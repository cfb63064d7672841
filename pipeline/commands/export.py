"""`export`: write one instance of a sweep to a model file."""

from contextlib import suppress
from typing import Any

import iqp_core
from iqp_core import InputError, OwnFunction
from pipeline.commands.arguments import naming_folder, split_arguments
from pipeline.settings.arguments import Arguments, user_path
from pipeline.settings.composition import compose_config
from pipeline.settings.grid import NAMED_CORRELATIONS
from pipeline.settings.sweep import out_folder
from pipeline.settings.values import as_value, parse_value, whole_number
from pipeline.storage.instances import find_instance
from pipeline.user_code.searching import searching
from pipeline.wording import plain


def main(argv: list[str]) -> int:
    arguments = split_arguments(naming_folder(argv), ("--config-dir",))
    values = dict(arguments.values)
    if not (to := values.pop("to", None)):
        raise InputError("Name the file to write, as in to=instance.lp.")
    naming: dict[str, Any] = {
        key: values.pop(key) for key in ("out", "experiment") if key in values
    }
    config, experiment = compose_config(Arguments(naming, config_dir=arguments.config_dir))
    replicate = whole_number("replicate", values.pop("replicate", "0"))
    wanted = {axis: spellings(axis, text) for axis, text in values.items()}
    stored = find_instance(out_folder(config, experiment), wanted, replicate)
    with searching(experiment.folder):
        family = OwnFunction.of(values["family"]) if "." in values.get("family", "") else None
        problem = stored.problem(family, experiment.folder)
    iqp_core.write(problem, target := user_path(to))
    print(plain(f"Wrote {target}: {stored.cell.describe(replicate)} seed={stored.seed}"))
    return 0


def spellings(axis: str, given: Any) -> list[Any]:
    """The values that `given` may stand for, likeliest first."""
    if not isinstance(given, str):
        return [given]
    found = [given, given.lower()]
    with suppress(InputError):
        parsed = parse_value(axis, given)
        found.append(
            as_value(parsed[0] if isinstance(parsed, list) and len(parsed) == 1 else parsed)
        )
    return found + [NAMED_CORRELATIONS.get(given.lower(), given)] * (axis == "correlation")
