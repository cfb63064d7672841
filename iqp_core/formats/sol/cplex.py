"""CPLEX's XML: a solution, a pool of them, or MIP starts."""

import re
from collections.abc import Sequence
from xml.etree import ElementTree

from iqp_core.errors import InputError
from iqp_core.formats.sol.listing import Listing, no_solution

# Members of a pool have this status, and are marked as not feasible all the same.
_INTEGER_FEASIBLE = "127"
_NOT_FEASIBLE = re.compile(r"infeasible|relaxed|no integer solution", re.I)
# The write levels that leave zeros out.
_SPARSE = ("3", "4")


def recognises(text: str) -> bool:
    return re.match(r"\s*<([?!]|\w+\s*>|CPLEX)", text, re.I) is not None


def parse(text: str, names: Sequence[str]) -> Listing:
    solutions = list(_root(text).iter("CPLEXSolution"))
    if not solutions:
        raise no_solution()
    incumbent = next((s for s in solutions if _header(s).get("solutionIndex") == "-1"), None)
    solution = solutions[0] if incumbent is None else incumbent
    header, variables = _header(solution), solution.find("variables")
    is_marked = header.get("primalFeasible") == "0"
    is_marked &= header.get("solutionStatusValue") != _INTEGER_FEASIBLE
    if is_marked or _NOT_FEASIBLE.search(header.get("solutionStatusString", "")):
        raise no_solution()
    is_sparse = header.get("writeLevel") in _SPARSE
    if variables is None and not is_sparse:
        raise no_solution()
    found = solution.iterfind("variables/variable")
    entries = [(0, variable.get("name", ""), variable.get("value", "")) for variable in found]
    warning = None
    if incumbent is None and solutions[1:]:
        warning = f"The file holds {len(solutions):,} solutions. The first is used."
    return Listing(entries, not is_sparse, header.get("objectiveValue"), warning=warning)


def _root(text: str) -> ElementTree.Element:
    # Only these can define an entity, which could fill the memory or pull in another file.
    if re.search(r"<!\s*(DOCTYPE|ENTITY)", text, re.I):
        raise InputError(
            "This XML has a DOCTYPE or an entity, which is not safe to read. "
            "Give the file as CPLEX wrote it."
        )
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"The XML is truncated or damaged ({error}). Write it again.") from None
    if root.tag not in ("CPLEXSolution", "CPLEXSolutions"):
        raise InputError("This XML is not a CPLEX solution. Give the .sol file that CPLEX wrote.")
    return root


def _header(solution: ElementTree.Element) -> dict[str, str]:
    header = solution.find("header")
    return {} if header is None else header.attrib
