"""Record what a release stores and computes: `python record.py ARCHIVE.tar.gz`.

Run it with that release installed, or first on PYTHONPATH. Archives are never made again.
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
    for folder in ("generated", "files"):
        # The journal names the machine and the models' folder.
        with closing(sqlite3.connect(f"{folder}/journal.sqlite", isolation_level=None)) as journal:
            journal.execute("DELETE FROM facts WHERE name = 'owner'")
            journal.execute("UPDATE facts SET value = replace(value, ?, '')", [os.getcwd()])
            journal.execute("VACUUM")


def record_certificates():
    import pyscipopt

    for model in ("names.lp", "dense.mps"):
        for rules in ("paper", "strong", "probing"):
            stem = f"{Path(model).stem}-{rules}"
            files = f"-o {stem}.lp --certificate {stem}.json"
            run(f"iqp_core reduce models/{model} --rules {rules} {files}")
            scip = pyscipopt.Model()
            scip.hideOutput()
            scip.readProblem(f"{stem}.lp")
            scip.optimize()
            scip.writeBestSol(f"{stem}.sol")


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
    entries = []
    for given, problem in cases:
        reductions = {
            name: iqp_core.reduce(problem, name) for name in ("paper", "strong", "probing")
        }
        results = {
            name: [found.removed.tolist(), found.removed_by, found.problem.fingerprint]
            for name, found in reductions.items()
        }
        entries.append({"given": given, "fingerprint": problem.fingerprint, "results": results})
    Path("removals.json").write_text(json.dumps(entries))


def anonymous(member):
    if "figures" in member.name or member.name.endswith((".html", ".lock")):
        return None
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    archive = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        record_sweeps(), record_certificates(), record_removals()
        with tarfile.open(archive, "x:gz") as packed:
            packed.add(".", filter=anonymous)
