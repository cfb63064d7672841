"""Refuse a solver that cannot take the sweep's instances, where that can be known beforehand."""

import iqp_core
from iqp_core import InputError
from pipeline.cells import Generated
from pipeline.settings.schema import LocalConfig
from pipeline.settings.sweep import Settings
from pipeline.variants import Variant

# Past any size-limited licence, and still quick to generate.
_LARGEST_SAMPLE = 2_001
_SMALL_SAMPLE = 10


def check_solvers(settings: Settings) -> None:
    request = settings.request
    cells = [cell for cell in request.replicates if isinstance(cell, Generated) and not cell.code]
    largest_of_family = {cell.family: cell for cell in sorted(cells, key=lambda c: c.values["n"])}
    for solver in dict.fromkeys(Variant.of(label).name for label in request.work.solvers):
        # Workers on other machines have their own gurobipy and licence.
        if solver == "gurobi" and not isinstance(settings.config.cluster, LocalConfig):
            continue
        if solver in request.code:
            continue
        iqp_core.check_solver(solver)
        if solver == "auto":
            continue
        # How small a reduced problem will be is not known yet.
        size_matters = solver == "gurobi" and "none" in request.work.rules
        for cell in largest_of_family.values():
            n = cell.values["n"]
            sample = cell.axes | {"n": min(n, _LARGEST_SAMPLE if size_matters else _SMALL_SAMPLE)}
            try:
                iqp_core.check_solver(solver, iqp_core.generate(**sample))
            except InputError as error:
                raise InputError(
                    f"At family={cell.family} n={n}, {error} "
                    "Sweep such cells in a separate command, with solver=auto."
                ) from None
