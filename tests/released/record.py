"""Record what a release stores and computes: `python record.py ARCHIVE.tar.gz`.

Run it with that release installed, or first on PYTHONPATH. Archives are never made again, and the
first was recorded before `full`, users' functions and four of the families existed.
"""

import json
import os
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

import iqp_core

SWEEP = "family=general,separable n=8,20 m=2 correlation=1 replicates=3 verify=true"
RULES = "rules=none,paper,strong,probing"
FULL_SWEEP = "family=qkp,qubo,bounded,mknap n=12 m=2 correlation=0 replicates=2 rules=none,full"
USER_SWEEP = (
    "family=lab.crates,lab.dice n=6 replicates=3 rules=none,lab.costly,strong+lab.late "
    "solver=auto,lab.greedy"
)
LAB = """\
import dataclasses

import scipy.stats

from iqp_core import Answer, Problem, find_incumbent

DIE = scipy.stats.randint(-9, 10)


@dataclasses.dataclass
class Margin:
    least: int = 0


def crates(rng, n, spread=5):
    return Problem(None, rng.integers(-spread, spread + 1, n), [rng.integers(1, 5, n)], [9])


def dice(rng, n):
    return Problem(None, DIE.rvs(n, random_state=rng), upper=1)


def costly(problem):
    return [j for j in range(problem.n) if problem.c.clip(max=0)[j] == Margin().least]


def late(problem):
    import limits

    return [j for j in range(problem.n) if problem.c[j] > limits.MOST]


def greedy(problem, time_limit):
    return Answer(find_incumbent(problem))
"""
MODEL = """\
Maximize
 gain: 5 e1_x + 3 e + 2 crate[a,b] + junk + [ - 2 e ^ 2 ] / 2 + 7
Subject To
 room: 3 e1_x + e + 2 crate[a,b] + 9 junk <= 14
Bounds
 e1_x <= 3
Generals
 e1_x e crate[a,b] junk
End
"""


def run(line):
    return subprocess.check_output([sys.executable, "-m", *line.split()], text=True)


def record_sweeps():
    Path("models").mkdir()
    Path("models/names.lp").write_text(MODEL)
    Path("models/broken.lp").write_text("Minimize\n")
    iqp_core.write(iqp_core.generate("general", 14, 3, correlation=1), "models/dense.mps")
    run(f"pipeline sweep {SWEEP} {RULES} out=generated")
    subprocess.run([sys.executable, "-m", "pipeline", "sweep", "models=models", "out=files"])
    Path("lab.py").write_text(LAB)
    Path("limits.py").write_text("MOST = 3\n")
    run(f"pipeline sweep {FULL_SWEEP} verify=true out=full")
    run(f"pipeline sweep {USER_SWEEP} out=user")
    for folder in ("generated", "files", "full", "user"):
        # The journal names the machine and the models' folder.
        with closing(sqlite3.connect(f"{folder}/journal.sqlite", isolation_level=None)) as journal:
            journal.execute("DELETE FROM facts WHERE name = 'owner'")
            journal.execute("UPDATE facts SET value = replace(value, ?, '')", [os.getcwd()])
            journal.execute("VACUUM")


def record_certificates():
    import pyscipopt

    iqp_core.write(iqp_core.generate("qkp", 30), "knapsack.lp")
    iqp_core.write(iqp_core.generate("qubo", 45, density=0.5), "binary.lp")
    for model in ("models/names.lp", "models/dense.mps", "knapsack.lp", "binary.lp"):
        for rules in iqp_core.RULE_SETS[1:]:
            stem = f"{Path(model).stem}-{rules}"
            files = f"-o {stem}.lp --certificate {stem}.json"
            run(f"iqp_core reduce {model} --rules {rules} {files}")
            scip = pyscipopt.Model()
            scip.hideOutput()
            scip.readProblem(f"{stem}.lp")
            scip.optimize()
            scip.writeBestSol(f"{stem}.sol")


def with_other_rows(random):
    """Rows of any sign, a cardinality, an assignment, a cut, and a convex objective."""
    for n in (9, 16, 25):
        side, Q = int(n**0.5), random.integers(-9, 10, (n, n))
        plain = {"Q": Q.tolist(), "c": random.integers(-30, 30, n).tolist(), "upper": 1}
        yield plain | {"A_ub": random.integers(-3, 6, (3, n)).tolist(), "b_ub": [n] * 3, "upper": 3}
        yield plain | {"A_eq": [[1] * n], "b_eq": [side], "maximize": True}
        lines = np.vstack([np.tile(np.eye(side), side), np.eye(side).repeat(side, axis=1)])
        yield plain | {"A_eq": lines.tolist(), "b_eq": [1] * 2 * side}
        edges = np.triu(random.random((n, n)) < 0.3, 1) * 1
        yield plain | {"Q": (edges + edges.T).tolist(), "c": (-(edges + edges.T).sum(0)).tolist()}
        yield plain | {"Q": (Q @ Q.T / 100).tolist(), "lower": 1, "upper": 9}


def record_removals():
    cases = []
    shapes = [(12, 1, 0, 5), (12, 3, 1, 5), (25, 2, 0, 20), (40, 5, 0, 5), (90, 2, 0, 5)]
    for family in iqp_core.FAMILIES:
        for n, m, equalities, capacity in shapes:
            for correlation in (0, 1) if family == "printed" else (-0.5, 0, 1):
                given = {"family": family, "n": n, "m": m, "equalities": equalities}
                given |= {"correlation": correlation, "capacity": capacity, "seed": 7}
                cases.append((given, iqp_core.generate(**given)))
    random = np.random.default_rng(7)
    for n in (10, 30, 60):
        weights = random.integers(20, 90, n)
        given = {"Q": None, "c": (-weights - random.integers(0, 9, n)).tolist()}
        given |= {"A_ub": [weights.tolist()], "b_ub": [1500]}
        cases.append((given, iqp_core.Problem(**given)))
    cases += [(given, iqp_core.Problem(**given)) for given in with_other_rows(random)]
    for n, density in ((40, 0.1), (60, 0.1), (100, 0.05), (30, 0.6)):
        for family in ("qubo", "qkp"):
            given = {"family": family, "n": n, "density": density, "seed": 7}
            cases.append((given, iqp_core.generate(**given)))
    entries = []
    for given, problem in cases:
        reductions = {name: iqp_core.reduce(problem, name) for name in iqp_core.RULE_SETS[1:]}
        results = {
            name: [found.removed.tolist(), found.removed_by, found.problem.fingerprint]
            for name, found in reductions.items()
        }
        entries.append({"given": given, "fingerprint": problem.fingerprint, "results": results})
    Path("removals.json").write_text(json.dumps(entries))


def anonymous(member):
    if "figures" in member.name or member.name.endswith((".html", ".lock", "__pycache__")):
        return None
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    archive = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        record_sweeps(), record_certificates(), record_removals()
        with tarfile.open(archive, "x:gz") as packed:
            packed.add(".", filter=anonymous)
