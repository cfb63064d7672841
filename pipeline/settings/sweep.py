"""A sweep's settings, checked in full before anything is started or written."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from iqp_core import RULE_SETS, SOLVERS, InputError
from pipeline.cells import GENERATOR_AXES, Cell
from pipeline.request import Request, Work
from pipeline.settings.arguments import Arguments, user_path
from pipeline.settings.axes import AXES, axis_values
from pipeline.settings.clusters import check_cluster
from pipeline.settings.composition import compose_config
from pipeline.settings.grid import generated_cells
from pipeline.settings.models import model_cells
from pipeline.settings.schema import SweepConfig
from pipeline.wording import show

MAX_INSTANCES = 1_000_000
_ONLY_FOR_GENERATED = (*GENERATOR_AXES, "pairs", "replicates", "precision", "max_replicates")


@dataclass(frozen=True)
class Settings:
    config: SweepConfig
    request: Request
    out: Path

    def resolved_config(self) -> dict[str, Any]:
        return asdict(self.config)


def sweep_settings(arguments: Arguments) -> Settings:
    config, experiment = compose_config(arguments)
    _check_numbers(config)
    check_cluster(config.cluster)
    for axis in AXES:
        setattr(config, axis, axis_values(axis, getattr(config, axis)))
    work = Work(
        _chosen("rules", config.rules, tuple(RULE_SETS)),
        tuple(s for s in _chosen("solver", config.solver, (*SOLVERS, "none")) if s != "none"),
        math.inf if config.time_limit is None else config.time_limit,
        config.verify,
    )
    request = Request(_replicates(config, arguments), config.seed, work)
    if request.instances > MAX_INSTANCES:
        raise InputError(
            f"The grid has {request.instances:,} instances; the limit is {MAX_INSTANCES:,}. "
            "Give fewer replicates or values, or split the sweep over several folders with out=."
        )
    out = out_folder(config, experiment)
    config.out = str(out)
    return Settings(config, request, out)


def out_folder(config: SweepConfig, experiment: str) -> Path:
    if config.out is not None:
        # xarray would take either mark for the address of a remote store.
        if "://" in config.out or "::" in config.out:
            raise InputError(
                f"out={config.out} must be a folder on this machine, without :// or ::."
            )
        return user_path(config.out)
    # Model files cannot share a folder with the default experiment's generated instances.
    of_models = config.models is not None and experiment == "default"
    return Path("outputs", "models" if of_models else experiment)


def _replicates(config: SweepConfig, arguments: Arguments) -> dict[Cell, int]:
    if config.models is None:
        axes = {axis: getattr(config, axis) for axis in GENERATOR_AXES}
        cells = generated_cells(axes, config.pairs, arguments.values)
        return dict.fromkeys(cells, config.replicates)
    for key in _ONLY_FOR_GENERATED:
        if key in arguments.values:
            raise InputError(f"{key} applies to generated instances, not to models=. Leave it out.")
    config.precision = None
    return dict.fromkeys(model_cells(config.models), 1)


def _chosen(axis: str, values: list[str], choices: Sequence[str]) -> tuple[str, ...]:
    for value in values:
        if value not in choices:
            nearest = get_close_matches(value, choices, n=1)
            hint = f" Did you mean {axis}={nearest[0]}?" if nearest else ""
            raise InputError(
                f"{axis}={value} is not known.{hint} Choose from: {', '.join(choices)}."
            )
    return tuple(choice for choice in choices if choice in values)


def _check_numbers(config: SweepConfig) -> None:
    def require(key: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise InputError(f"{key}={show(getattr(config, key))} is not valid: give {wanted}.")

    require("replicates", config.replicates >= 1, "a whole number of at least 1")
    require("seed", 0 <= config.seed < 2**63, f"a whole number from 0 to {2**63 - 1}")
    if config.time_limit == math.inf:
        config.time_limit = None
    if config.time_limit is not None:
        require("time_limit", config.time_limit > 0, "seconds above 0, or null for no limit")
    if config.hang_limit is not None:
        require("hang_limit", config.hang_limit > 0, "seconds above 0")
    if config.precision is not None:
        require("precision", 0 < config.precision < 1, "a half-width between 0 and 1, like 0.02")
        require(
            "max_replicates",
            config.replicates <= config.max_replicates <= MAX_INSTANCES,
            f"a whole number from replicates={config.replicates} to {MAX_INSTANCES}",
        )
