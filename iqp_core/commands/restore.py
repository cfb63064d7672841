"""`iqp restore`."""

import math
from argparse import Namespace

from iqp_core import Certificate, InputError, read
from iqp_core.commands.output import say, show, show_json
from iqp_core.commands.verify import read_certificate
from iqp_core.formats import sol
from iqp_core.formats.files import about, load_bytes
from iqp_core.formats.text import format_number
from iqp_core.problem import Integers


def run(options: Namespace) -> None:
    certificate = read_certificate(options.certificate)
    with about(options.solution):
        data = load_bytes(options.solution)
        y = sol.load(data, [certificate.names[j] for j in certificate.kept])
    x = certificate.restore(y)
    objective = _checked_objective(options, certificate, x) if options.model else None
    stated = sol.stated_objective(data)
    if stated is not None and objective is not None and not _is_close(stated, objective):
        say(
            f"Warning: {options.solution} states the objective {format_number(stated)}, but its "
            f"point has {format_number(objective)}. Check that the file is complete."
        )
    if options.json:
        show_json({"objective": objective, "x": x.tolist(), "names": certificate.names})
        return
    if objective is not None:
        show([f"# Objective value = {format_number(objective)}"])
    show(f"{name} {value}" for name, value in zip(certificate.names, x, strict=True))


def _is_close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-5, abs_tol=1e-5)


def _checked_objective(options: Namespace, certificate: Certificate, x: Integers) -> float:
    problem = read(options.model, options.format)
    if problem.fingerprint != certificate.fingerprint or problem.n != len(x):
        raise InputError(
            f"{options.model}: This is not the model that the certificate was made from. "
            "Give the original, not the reduced one."
        )
    if not problem.is_feasible(x):
        raise InputError(
            f"{options.solution}: The point breaks a row or bound of the original model. "
            "Solve the reduced model again, with tighter tolerances."
        )
    return problem.objective(x)
