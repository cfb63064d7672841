"""Each way of holding a number: the digest follows it, and a worker gets it."""

import os
import pickle
import subprocess
import sys
from functools import partial

import pytest

from iqp_core import InputError, OwnFunction
from pipeline.user_code.digest import Digest
from pipeline.user_code.parcel import Parcel
from pipeline.user_code.searching import searching

pytestmark = pytest.mark.any_python
HEAD = """
import collections, dataclasses, enum, functools, operator, os, re, threading, types, typing
import numpy as np
def plus(problem, k): return k
"""
# Each gives 1 as written, and 2 once `<<old|new>>` is edited.
CASES = {
    "keyword": "def mine(p): return int(np.array([<<1|1>>]).clip(<<max|min>>=2)[0])",
    "ufunc": "F = np.<<minimum|maximum>>\ndef mine(p): return F(1, 2)",
    "builtin": "F = operator.<<mul|add>>\ndef mine(p): return F(1, 1)",
    "method": "F = np.<<minimum|maximum>>.reduce\ndef mine(p): return F([1, 2])",
    "pattern": "P = re.compile('<<a|[ab]>>')\ndef mine(p): return len(P.findall('ab'))",
    "flags": "P = re.compile('a', <<0|re.I>>)\ndef mine(p): return len(P.findall('aA'))",
    "proxy": "M = types.MappingProxyType({'k': <<1|2>>})\ndef mine(p): return M['k']",
    "view": "V = {'k': <<1|2>>}.values()\ndef mine(p): return sum(V)",
    "getter": "G = operator.itemgetter(<<1|2>>)\ndef mine(p): return G(range(9))",
    "wrapper": "mine = functools.update_wrapper(functools.partial(plus, k=<<1|2>>), plus)",
    "decorator": """
class With:
    def __init__(self, f, k):
        functools.update_wrapper(self, f)
        self.k = k
    def __call__(self, p): return self.__wrapped__(p, self.k)
mine = With(plus, <<1|2>>)""",
    "library decorator": "F = np.vectorize(lambda x: <<1|2>>)\ndef mine(p): return F([0])[0]",
    "context": """
import contextlib
@contextlib.contextmanager
def given(): yield <<1|2>>
def mine(p):
    with given() as k: return k""",
    "pydantic": """
import pydantic
class Config(pydantic.BaseModel):
    k: int = pydantic.Field(<<1|2>>, ge=0)
def mine(p): return Config().k""",
    "pydantic instance": """
import pydantic
class Config(pydantic.BaseModel):
    k: int = 0
    @pydantic.field_validator('k')
    @classmethod
    def more(cls, k): return k + 1
C = Config(k=<<0|1>>)
def mine(p): return C.k""",
    "attrs": """
import attrs
@attrs.define
class Config:
    k: int = <<1|2>>
def mine(p): return Config().k""",
    "dataclass": """
@dataclasses.dataclass(slots=True, frozen=True)
class Config:
    k: list = dataclasses.field(default_factory=lambda: [<<1|2>>])
def mine(p): return Config().k[0]""",
    "named tuple": """
class Config(typing.NamedTuple):
    k: int = <<1|2>>
def mine(p): return Config().k""",
    "enum": "class E(enum.Enum):\n    K = <<1|2>>\ndef mine(p): return E.K.value",
    "cached property": """
K = <<1|2>>
class Base:
    def get(self): return K
class Holder(Base):
    @functools.cached_property
    def k(self): return super().get()
H = Holder()
def mine(p): return H.k""",
    "singledispatch": """
@functools.singledispatch
def size(x): return 0
@size.register
def _(x: int): return <<1|2>>
class Sizer:
    @functools.singledispatchmethod
    def size(self, x): return 0
    @size.register
    def _(self, x: int): return size(x)
def mine(p): return Sizer().size(0)""",
    "distribution": """
import scipy.stats
DIE = scipy.stats.randint(<<1, 2|2, 3>>)
def mine(p): return DIE.rvs()""",
    "njit": """
import numba
K = <<1|2>>
@numba.njit('i8(i8)')
def eager(x): return K
@numba.vectorize
def each(x): return eager(x)
@numba.njit
def down(x, by=1): return down(x - by, by) if x else each(x)
def mine(p): return down(2, 1)""",
    "jitclass": """
import numba.experimental
@numba.experimental.jitclass([('k', numba.int64)])
class Box:
    def __init__(self, k): self.k = k
    def next(self): return Box(self.k + <<1|2>>)
def mine(p): return Box(0).next().k""",
    "lock": "L = {'lock': threading.Lock(), 'k': <<1|2>>}\ndef mine(p): return L['k']",
    "environment": "from os import environ\ndef mine(p): return int(environ.get('_no', <<1|2>>))",
    "by name": "def f1(): return <<1|2>>\ndef mine(p): return globals()['f' + '1']()",
    "frame": "import pandas\nT = pandas.DataFrame({'k': [<<1|2>>]})\ndef mine(p): return T.k[0]",
    "shared state": """
def put():
    global K
    K = <<1|2>>
def mine(p): return put() or K""",
    "set": "S = {'a', 'b', <<'a'|'c'>>}\ndef mine(p): return len(S) - 1",
}


def source(case, edited):
    pieces = [piece.split(">>") for piece in CASES[case].split("<<")]
    return HEAD + pieces[0][0] + "".join(a.split("|")[edited] + b for a, b in pieces[1:])


def as_a_script(text, folder):
    (folder / "script.py").write_text(text)
    scope = {"__name__": "__main__"}
    exec(compile(text, str(folder / "script.py"), "exec"), scope)
    return OwnFunction("mine", scope["mine"])


def python(script, given=b"", **environment):
    command, environment = [sys.executable, "-c", script], os.environ | environment
    return subprocess.check_output(command, input=given, env=environment).decode().split()


@pytest.mark.parametrize("case", CASES)
def test_an_edit_changes_the_digest_and_a_call_does_not(case, tmp_path, caplog):
    digests = []
    for edited in (0, 1):
        (tmp_path / "rules.py").write_text(source(case, edited))
        with searching(tmp_path):
            own = OwnFunction.of("rules.mine")
            digests.append(Parcel().add(own).current)
            assert own(None) == 1 + edited
            assert Parcel().add(own).current == digests[-1] or case == "shared state"
    assert digests[0] != digests[1] and not caplog.text


def test_other_processes_agree_on_the_digests_and_the_results(tmp_path):
    parcels, digests = [], []
    for number, case in enumerate(CASES):
        (file := tmp_path / f"rules{number}.py").write_text(source(case, 1))
        with searching(tmp_path):
            own = OwnFunction("mine", OwnFunction.of(f"{file.stem}.mine").function)
            parcels += [Parcel(), Parcel()]
            digests.append(parcels[-2].add(own).current)
        parcels[-1].add(as_a_script(source(case, 1), tmp_path))
    script = f"""
from pipeline.user_code.parcel import *
for k in range({len(CASES)}): print(Parcel().add(OwnFunction.of(f"rules{{k}}.mine")).current)"""
    assert dict(zip(CASES, python(script, PYTHONHASHSEED="1"), strict=True)) == dict(
        zip(CASES, digests, strict=True)
    )
    for file in tmp_path.glob("*.py"):
        file.unlink()
    script = """
import pickle, sys
for parcel in pickle.load(sys.stdin.buffer): parcel.install(); print(parcel.open("mine")(None))"""
    assert python(script, pickle.dumps(parcels)) == ["2"] * len(parcels)


def test_digests_are_the_same_on_every_version_of_python(tmp_path):
    plain = ["keyword", "ufunc", "pattern", "proxy", "wrapper", "decorator", "dataclass", "enum"]
    text = "".join(
        f"{source(case, 0)}\nEACH.append(mine)\n" for case in (*plain, "cached property")
    )
    text += 'def mine(p, *, w: float = 0.5):\n    return [f"{x!r:>{w}}" for x in EACH if x]\n'
    (tmp_path / "rules.py").write_text(f"EACH = []\n{text}")
    with searching(tmp_path):
        assert Parcel().add(OwnFunction.of("rules.mine")).current == "6b6ac7e2811d"


def test_a_function_without_source_counts_by_its_bytecode():
    rules = [eval(f"lambda p: p.clip({side}=0)") for side in ("min", "max", "min")]
    first, second, third = (Digest(rule).value for rule in rules)
    assert first == third != second


def test_the_text_of_a_file_that_was_edited_after_its_import_is_not_believed(tmp_path):
    old = as_a_script("def mine(p): return 'old'", tmp_path).function
    new = as_a_script("def mine(p): return 'newer'", tmp_path).function
    assert Digest(old).value != Digest(new).value


def test_what_cannot_be_looked_into_is_named(tmp_path, caplog):
    text = "import sqlite3\nDB = sqlite3.connect(':memory:')\nK = 1\n"
    (tmp_path / "rules.py").write_text(f"{text}def mine(p): return DB.execute(f'SELECT {{K}}')")
    with searching(tmp_path):
        own = OwnFunction.of("rules.mine")
        Parcel().add(own)
        assert "rules.mine uses the Connection in DB" in caplog.text
        sys.modules["rules"].K = 5
        with pytest.raises(InputError, match="gives another value for K"):
            Parcel().add(own)


class Weights:
    def __init__(self):
        self.first = 2


@pytest.mark.parametrize(
    "value, spelled",
    [
        (source, "test_digest.source"),
        ([Weights(), (source,)], "source,)]"),
        (Weights(), "Weights(first=2)"),
        (set("dbca"), "{'a', 'b', 'c', 'd'}"),
        ({"a": 1.5}, "{'a': 1.5}"),
    ],
)
def test_the_name_of_a_partial_has_nothing_that_varies_between_runs(value, spelled):
    name = OwnFunction.of(partial(source, key=value)).name
    assert name.endswith(f"{spelled})") and "0x" not in name
