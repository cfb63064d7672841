"""What counts as a change of a function, and that it runs where its files are not."""

import pickle
import subprocess
import sys

import pytest

from iqp_core import InputError, OwnFunction
from pipeline.user_code.parcel import Parcel
from pipeline.user_code.searching import searching

FILES = {
    "lab/__init__.py": "",
    "lab/rules.py": """
import functools, dataclasses, numpy as np
import helpers

TABLE = {"a": np.array([1, 2]), "b": {"x", "y"}}

@dataclasses.dataclass
class Scale:
    factor: int = 3

    @property
    def twice(self):
        return 2 * self.factor

@functools.cache
def steps(count):
    return count and steps(count - 1) + 4

def mine(problem, shift=5):
    from .late import LATE
    inner = lambda: 6
    total = int(TABLE["a"].sum()) + Scale().twice
    return total + steps(1) + shift + inner() + helpers.used() + LATE

def other(problem):
    return 10
""",
    "lab/late.py": "LATE = 7",
    "helpers.py": "def used():\n    return 8\n\ndef unused():\n    return 9\n",
}


def packed(folder, old="", new=""):
    assert any(old in text for text in FILES.values())
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text.replace(old, new))
    with searching(folder):
        parcel = Parcel()
        return parcel, parcel.add(OwnFunction.of("lab.rules.mine")).current


@pytest.mark.parametrize("old", ["[1, 2", "= 3", "n 2", "+ 4", "=5", ": 6", "= 7", "n 8"])
def test_each_thing_that_it_uses_counts(tmp_path, old):
    assert packed(tmp_path)[1] != packed(tmp_path, old, f"{old}0")[1]


@pytest.mark.parametrize(
    "old, new", [("n 9", "n 90"), ("n 10", "n 11"), ("    inner =", "    # Why.\n    inner =")]
)
def test_nothing_else_does(tmp_path, old, new):
    assert packed(tmp_path)[1] == packed(tmp_path / "moved", old, new)[1]


@pytest.mark.parametrize("held", ["", "LOCK = __import__('threading').Lock()\nTABLE[0] = LOCK\n"])
def test_it_runs_in_a_process_that_lacks_the_files(tmp_path, held):
    folder = tmp_path / "gone"
    parcel, _ = packed(folder, "@dataclasses.dataclass", f"{held}@dataclasses.dataclass")
    folder.rename(tmp_path / "elsewhere")
    script = (
        "import pickle, sys; parcel = pickle.load(sys.stdin.buffer); parcel.install(); "
        "sys.exit(parcel.open('lab.rules.mine')(None))"
    )
    done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(parcel))
    assert done.returncode == 3 + 6 + 4 + 5 + 6 + 8 + 7


def test_a_digest_is_the_same_in_every_process(tmp_path):
    _, digest = packed(tmp_path)
    script = "from pipeline.user_code.parcel import *; own = OwnFunction.of('lab.rules.mine'); "
    script += "print(Parcel().add(own).current)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == digest


def test_too_much_data_is_refused():
    data = bytes(30_000_000)
    with pytest.raises(InputError, match="Read large data inside"):
        Parcel().add(OwnFunction.of(lambda problem: data))
