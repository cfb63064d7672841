"""The command line of `iqp`. It imports nothing heavy, so that `--help` appears at once."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from iqp_core import __version__
from iqp_core.durations import parse_duration
from iqp_core.errors import InputError
from iqp_core.rules import RULE_SETS
from iqp_core.solvers import SOLVERS

_MODEL = "an .lp, .mps, .qplib, .npz, .mat, .qubo or .mtx file, gzipped or not"
_FORMAT = "of MODEL: soutif, biqmac, mqlib or rudy, or one of the endings in place of its own"
_TIME = "seconds, or a time such as 10m, 1h30m or 1:30:00 (default: none)"
_KINDS = (
    "of small problems, between commas: knapsack, equalities, bounds and signs (the default), "
    "shifted and decimals"
)
_EXAMPLES = """\
examples:
  iqp solve model.lp --time-limit 60 -o best.sol
  iqp reduce model.lp -o small.lp --certificate proof.json --explain
  iqp verify model.lp proof.json
  iqp restore proof.json small.sol --model model.lp
  iqp check mylab.mine --save counterexample.lp

exit codes: 0 done, 1 rejected, refuted or no trustworthy answer, 2 bad input, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    if "-AMPL" in (sys.argv if argv is None else argv):
        # Pyomo takes a name that it does not know for that of a program.
        raise InputError("To solve from Pyomo, first run `import iqp_core.bridges.pyomo`.")
    parser = _command_line()
    options, rest = parser.parse_known_args(argv)
    # argparse takes a list of positional words only in one piece.
    if options.command == "check" and not any(word.startswith("-") for word in rest):
        options.parameters += rest
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return options


def _command_line() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="iqp",
        description="Reduce and solve integer quadratic programs exactly.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"iqp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    solve = command("solve", "Find a proved optimum, or the best point and bound in the time.")
    reduce = command("reduce", "Remove variables without changing the optimal value.")
    verify = command("verify", "Check a reduction's certificate in exact arithmetic.")
    restore = command("restore", "Turn a solution of the reduced model into one of the original.")
    check = command("check", "Test a rule against enumeration, and shrink any counterexample.")
    for each in (solve, reduce, verify):
        each.add_argument("model", metavar="MODEL", type=_path, help=_MODEL)
    for each in (solve, reduce, verify, restore):
        each.add_argument("--format", metavar="F", help=_FORMAT)
    solve.add_argument("--rules", metavar="R", default="auto", help=_one_of(("auto", *RULE_SETS)))
    reduce.add_argument("--rules", metavar="R", default="strong", help=_one_of(RULE_SETS))
    for each in (verify, restore):
        each.add_argument("certificate", metavar="CERTIFICATE", type=_path, help="from reduce")

    solve.add_argument("--solver", metavar="S", default="auto", help=_one_of(SOLVERS))
    solve.add_argument("--time-limit", metavar="T", type=_seconds, help=_TIME)
    solve.add_argument("--threads", metavar="N", type=int, default=1, help="(default: 1)")
    solve.add_argument(
        "--gap", metavar="G", type=float, default=0.0, help="stop within it, as in 0.01 for 1%%"
    )
    solve.add_argument("--start", metavar="FILE", type=_path, help="a solution to begin from")
    solve.add_argument("-o", "--output", metavar="FILE", type=_path, help="write the best point")
    reduce.add_argument(
        "-o", "--output", metavar="REDUCED", type=_path, help="write the model as .lp, .mps or .npz"
    )
    reduce.add_argument(
        "--certificate", metavar="FILE", type=_path, help="write the proof, which restore needs"
    )
    reduce.add_argument("--explain", action="store_true", help="give the reason for each step")
    restore.add_argument(
        "solution",
        metavar="SOLUTION",
        type=_path,
        help="from SCIP, HiGHS, Gurobi, CPLEX, CBC or Xpress, or from iqp solve",
    )
    restore.add_argument(
        "--model", type=_path, help="the original model, to check the point and give its objective"
    )
    check.add_argument("rule", metavar="RULE", help="as in mylab.mine or strong+mylab.mine")
    check.add_argument(
        "parameters", nargs="*", metavar="key=a,b", help="values of the family's parameters"
    )
    check.add_argument("--family", metavar="F", help="draw from this one, as in qkp or mylab.mine")
    check.add_argument("--kinds", metavar="K", help=_KINDS)
    check.add_argument(
        "--problems", metavar="N", type=int, help="(default: 6000, or 200 of a family)"
    )
    check.add_argument("--seed", metavar="S", type=int, default=0, help="(default: 0)")
    check.add_argument(
        "--save", metavar="FILE", type=_path, help="for the counterexample: .lp, .mps or .npz"
    )
    for each in (solve, reduce, verify, restore, check):
        each.add_argument("--json", action="store_true", help="print one JSON object")
    for each in (solve, reduce, verify):
        each.add_argument("--quiet", action="store_true", help="show no progress")
    return parser


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))


def _one_of(choices: Sequence[str]) -> str:
    return f"{', '.join(choices)}, or your own as in mylab.mine (default: %(default)s)"


def _seconds(text: str) -> float:
    try:
        return parse_duration(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(error) from None
