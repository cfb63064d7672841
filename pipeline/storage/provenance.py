"""What produced a folder's results, and whether a new command may add to them."""

import os
import platform
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import iqp_core
from iqp_core import InputError
from pipeline.cells import ModelFile
from pipeline.request import Parameters, Request
from pipeline.storage.code_versions import CodeVersions
from pipeline.storage.journal import Journal
from pipeline.variants import links

_PACKAGES = (
    *("numpy", "scipy", "numba", "pyscipopt", "highspy", "gurobipy"),
    *("dask", "distributed", "hydra-core", "xarray", "zarr"),
)


def check_comparable(journal: Journal, request: Request, out: Path) -> None:
    """Raise `InputError` if the request's results could not stand beside the stored ones."""
    earlier = journal.request()
    if earlier is None or journal.is_empty:
        return

    def refuse(difference: str, way_out: str = "") -> InputError:
        return InputError(
            f"{out} holds results {difference}, and the two cannot be mixed. Choose another "
            f"folder with out={way_out and ', or '}{way_out}. The stored results stay readable."
        )

    if earlier.of_models != request.of_models:
        kinds = ("generated instances", "model files")
        raise refuse(f"for {kinds[earlier.of_models]}, not {kinds[request.of_models]}")
    release = f"iqp-sweep {journal.fact('versions')['iqp-sweep']}"
    if not request.of_models:
        if earlier.seed != request.seed:
            raise refuse(
                f"for seed={earlier.seed}, not seed={request.seed}", f"give seed={earlier.seed}"
            )
        stored, current = journal.fact("generator_version"), iqp_core.GENERATOR_VERSION
        if stored != current:
            raise refuse(f"of generator version {stored}, not {current}", f"go on with {release}")
    used = built_in_sets(request.work.rules) - request.code.keys()
    for rules in used & journal.code.keys():
        raise refuse(f"of a function of yours called {rules}", "give that function")
    for rules in built_in_sets(journal.labels("rules")) & used:
        if (stored := journal.fact("rule_set_versions")[rules]) != _version(rules):
            raise refuse(
                f"of version {stored} of rules={rules}, not version {_version(rules)}",
                f"leave {rules} out of rules=",
            )


def heuristics_of(journal: Journal, request: Request) -> list[str]:
    """A declaration lasts until `heuristics=none`, so that no later command proves by mistake."""
    earlier = [] if request.heuristics == () else journal.fact("heuristics", [])
    return sorted({*earlier, *(request.heuristics or ())})


def edited_functions(journal: Journal, request: Request) -> list[str]:
    """The user's functions whose code differs from that of the folder's results."""
    stored = {} if journal.is_empty else journal.fact("own_code", {})
    return [name for name, digest in request.code.items() if stored.get(name, digest) != digest]


def built_in_sets(labels: Iterable[str]) -> set[str]:
    """Our rule sets and baselines among these, alone or in a chain."""
    names = {name for label in labels for name in links(label)}
    return names & {*iqp_core.RULE_SETS, *iqp_core.BASELINES}


def _version(rules: str) -> int | str:
    return iqp_core.RULE_SET_VERSIONS.get(rules) or iqp_core.baseline_version(rules)


def record_command(
    journal: Journal,
    request: Request,
    command: str,
    config: dict[str, Any],
    code_versions: CodeVersions | None = None,
) -> None:
    """Note a command that `check_comparable` has accepted."""
    used = built_in_sets(request.work.rules) - request.code.keys()
    requested = {rules: _version(rules) for rules in sorted(used)}
    earlier = [] if journal.is_empty else journal.fact("commands", [])
    journal.upgrade()
    journal.follow(request.code)
    journal.set_facts(
        request=request.to_plain(),
        commands=[*(other for other in earlier if other != command), command],
        config=config,
        own_code=journal.code,
        code_versions=(code_versions or CodeVersions(journal)).to_plain(),
        versions=_versions(),
        generator_version=iqp_core.GENERATOR_VERSION,
        rule_set_versions=journal.fact("rule_set_versions", {}) | requested,
        models=_known_models(journal, request),
        parameters=Parameters(*journal.fact("parameters", ())).joined(request.parameters),
        heuristics=heuristics_of(journal, request),
        best_known=journal.fact("best_known", {}) | request.best_known,
    )


def _known_models(journal: Journal, request: Request) -> list[ModelFile]:
    """The request's models, and earlier ones unless they have since been edited or moved."""
    current = [cell for cell in request.replicates if isinstance(cell, ModelFile)]
    paths = {model.path for model in current}
    digests = {model.digest for model in current}
    names = {os.path.basename(path) for path in paths}

    def superseded(model: ModelFile) -> bool:
        alike = model.digest in digests or os.path.basename(model.path) in names
        return model.path in paths or (alike and not os.path.exists(model.path))

    earlier = (ModelFile(*entry) for entry in journal.fact("models", []))
    return [*current, *(model for model in earlier if not superseded(model))]


def _versions() -> dict[str, str]:
    versions = {"iqp-sweep": iqp_core.__version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
