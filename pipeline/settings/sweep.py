"""A sweep's settings, checked in full before anything is started or written."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from iqp_core import FAMILIES, SOLVERS, Family, InputError
from pipeline.cells import USUAL_PARAMETERS, Cell, Generated, ModelFile
from pipeline.request import Request, Work
from pipeline.settings.arguments import Arguments, unknown_key, user_path
from pipeline.settings.axes import AXES, axis_values
from pipeline.settings.best_known import read_best_known
from pipeline.settings.clusters import check_cluster
from pipeline.settings.composition import compose_config
from pipeline.settings.experiments import Experiment
from pipeline.settings.functions import Functions
from pipeline.settings.grid import generated_cells, read_pairs
from pipeline.settings.keys import DECLARED, is_qualified, may_be_parameter
from pipeline.settings.models import model_cells
from pipeline.settings.parameters import keys_taken, variants
from pipeline.settings.schema import SweepConfig
from pipeline.user_code.parcel import Digests, Parcel
from pipeline.user_code.searching import searching
from pipeline.wording import listed, log, show

MAX_INSTANCES = 1_000_000
_ONLY_FOR_GENERATED = ("family", "pairs", "replicates", "precision", "max_replicates")


@dataclass(frozen=True)
class Settings:
    """`client` is a Dask client of the caller's, to be used in place of the configured cluster."""

    config: SweepConfig
    request: Request
    out: Path
    parcel: Parcel = field(default_factory=Parcel)
    client: Any = None
    digests: dict[str, Digests] = field(default_factory=dict)

    def resolved_config(self) -> dict[str, Any]:
        return asdict(self.config) | {k: v for k, v in vars(self.config).items() if is_qualified(k)}


def sweep_settings(arguments: Arguments) -> Settings:
    config, experiment = compose_config(arguments)
    _check_numbers(config)
    check_cluster(config.cluster)
    for axis in (*AXES, *parameter_keys(config)):
        setattr(config, axis, axis_values(axis, getattr(config, axis)))
    with searching(experiment.folder):
        functions = Functions(arguments.functions)
        names = {
            "rules": functions.rule_sets(config.rules),
            "solver": functions.solvers(config.solver),
        }
        others = keys_taken([*names["rules"], *names["solver"]], functions)
        others += [
            key for key in parameter_keys(config) if key.partition(".")[0] in names["solver"]
        ]
        replicates = _replicates(config, arguments, experiment, functions, others)
    # A key that a family takes is the family's alone.
    kept = {"gap", *(key for c in replicates if isinstance(c, Generated) for key in c.values)}
    given = {key: getattr(config, key) for key in parameter_keys(config) if key not in kept}
    labels, parameters = variants(names, given, functions)
    time_limit = math.inf if config.time_limit is None else config.time_limit
    counted = tuple(filter(functions.only_counts, names["rules"]))
    work = Work(
        labels["rules"],
        labels["solver"],
        time_limit,
        config.verify,
        _gap(config, replicates),
        counted,
    )
    declared = _heuristics(config, names["rules"], functions), _best_known(config, replicates)
    request = Request(replicates, config.seed, work, functions.code, parameters, *declared)
    if request.instances > MAX_INSTANCES:
        raise InputError(
            f"The grid has {request.instances:,} instances; the limit is {MAX_INSTANCES:,}. "
            "Give fewer replicates or values, or split the sweep over several folders with out=."
        )
    out = out_folder(config, experiment)
    config.out = str(out)
    return Settings(config, request, out, functions.parcel, digests=functions.digests)


def parameter_keys(config: SweepConfig) -> list[str]:
    return [key for key in vars(config) if may_be_parameter(key) or is_qualified(key)]


def _heuristics(
    config: SweepConfig, rules: Iterable[str], functions: Functions
) -> tuple[str, ...] | None:
    if config.heuristics is None:
        return None
    names = [
        name for name in map(str, axis_values("heuristics", config.heuristics)) if name != "none"
    ]
    own = {link for name in rules for link in name.split("+")} & functions.code.keys()
    for name in (name for name in names if name not in own):
        raise InputError(
            f"heuristics={name} is not a rule of your own in rules=. "
            f"Choose from: {', '.join([*sorted(own), 'none'])}."
        )
    return tuple(names)


def _best_known(config: SweepConfig, cells: Iterable[Cell]) -> dict[str, tuple[float, float]]:
    if config.best_known is None:
        return {}
    models = {cell.path: cell.key for cell in cells if isinstance(cell, ModelFile)}
    return {
        models[path]: known for path, known in read_best_known(config.best_known, [*models]).items()
    }


def _gap(config: SweepConfig, cells: Iterable[Cell]) -> float:
    """It is not a declared key, because a family that has a parameter of this name keeps it."""
    given = getattr(config, "gap", None)
    if given is None or any(isinstance(c, Generated) and "gap" in c.values for c in cells):
        return 0.0
    if len(given) > 1:
        raise InputError("gap is not an axis: give one value, and a folder of its own to each.")
    if type(gap := given[0]) not in (int, float) or not 0 <= gap < math.inf:
        raise InputError(
            f"gap={show(gap)} is not valid: give a share from 0 up, as in 0.01 for 1%."
        )
    vars(config)["gap"] = float(gap)
    return float(gap)


def out_folder(config: SweepConfig, experiment: Experiment) -> Path:
    if config.out is not None:
        # xarray would take either mark for the address of a remote store.
        if "://" in config.out or "::" in config.out:
            raise InputError(
                f"out={config.out} must be a folder on this machine, without :// or ::."
            )
        return user_path(config.out)
    # Model files cannot share a folder with the default experiment's generated instances.
    of_models = config.models is not None and experiment.name == "default"
    return Path("outputs", "models" if of_models else experiment.name)


def _replicates(
    config: SweepConfig,
    arguments: Arguments,
    experiment: Experiment,
    functions: Functions,
    others: list[str],
) -> dict[Cell, int]:
    """`others` are the keys that rules and solvers take."""
    typed, parameters = arguments.values, parameter_keys(config)
    if config.models is not None:
        for key in typed.keys() & {*_ONLY_FOR_GENERATED, *USUAL_PARAMETERS}:
            raise InputError(f"{key} applies to generated instances, not to models=. Leave it out.")
        check_parameters_are_taken(parameters, {}, arguments, experiment, others)
        config.precision = None
        return dict.fromkeys(model_cells(config.models, config.format), 1)
    if "format" in typed and config.format:
        raise InputError("format applies to model files. Add models=, or leave it out.")
    parameters += [axis for axis in USUAL_PARAMETERS if axis in typed or axis in experiment.keys]
    given = {axis: getattr(config, axis) for axis in ("family", *parameters)}
    usual = {axis: getattr(config, axis) for axis in USUAL_PARAMETERS}
    pairs = read_pairs(config.pairs)
    families = [functions.family(f) for pair in pairs or [{}] for f in (given | pair)["family"]]
    parameters += [axis for pair in pairs for axis in pair if axis != "family"]
    taken = {family.name: list(family.kinds) for family in families}
    check_parameters_are_taken(parameters, taken, arguments, experiment, others)
    cells = generated_cells(given, usual, pairs, typed, functions)
    _note_values(config, cells)
    return dict.fromkeys(cells, config.replicates)


def check_parameters_are_taken(
    keys: list[str],
    taken: dict[str, list[str]],
    arguments: Arguments,
    experiment: Experiment,
    others: Iterable[str] = (),
) -> None:
    """`taken` has each family's parameters. A file's keys may go unused under another family."""
    known = [*dict.fromkeys(name for names in taken.values() for name in names), "gap", *others]
    typed = arguments.values
    for key in dict.fromkeys(key for key in keys if key not in known):
        holder = key if key in typed or key in experiment.keys else "pairs"
        source, value = ("", typed[holder]) if holder in typed else experiment.keys[holder]
        if source and typed.keys() & {"family", "models", "rules", "solver"}:
            log.warning(f"Warning: {source} sets {key}, which nothing in this sweep takes.")
            continue
        offers = (f"family={name} takes {listed(names) or 'none'}" for name, names in taken.items())
        fault = f"No family in this sweep takes {key}:"
        is_ours = any(key in Family.of(name).kinds for name in FAMILIES)
        if (owner := key.partition(".")[0]) in SOLVERS and owner != key:
            fault = f"{key} needs solver={owner}. Add that, or leave it out."
        elif not is_ours:
            declared = [other for other in DECLARED if other not in USUAL_PARAMETERS]
            fault = str(unknown_key(key, value if holder == key else "", [*known, *declared]))
        hint = f" {'; '.join(offers)}." if is_ours else ""
        raise InputError(f"{source and f'{source}: '}{fault}{hint}")


def _note_values(config: SweepConfig, cells: list[Generated]) -> None:
    """Without pairs, the stored configuration has each axis's values as they were understood."""
    for axis in vars(config) if config.pairs is None else ():
        if values := [cell.axes[axis] for cell in cells if axis in cell.axes]:
            setattr(config, axis, list(dict.fromkeys(values)))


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
