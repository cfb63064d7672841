"""The hot loops must compile to vector instructions."""

import platform
import re

import numba
import numpy as np
import pytest

from iqp_core.relaxations.lagrangian import partners, row_prices
from iqp_core.relaxations.lagrangian.workspace import new_relaxation
from iqp_core.relaxations.pairs import tuning
from iqp_core.solvers.native.cardinality import peeling
from iqp_core.solvers.native.tree import tightening

REORDERING = {"reassoc", "nsz", "contract"}
doubles, singles, integers = np.ones(9), np.ones(9, np.float32), np.ones(9, np.int32)
marks = np.ones(9, np.uint8)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="Vector costs differ by processor")
@pytest.mark.parametrize(
    "function, fastmath, arguments",
    [
        (partners._meet_partner, REORDERING, (doubles, 1.0, 1.0, doubles, doubles, 9)),
        (partners._partners_below, REORDERING, (doubles, doubles, doubles, 1.0)),
        (row_prices._minimise_parabolas, REORDERING, (doubles, new_relaxation(9, 1), 1.0, doubles)),
        (tightening._limit_room, REORDERING, (doubles, doubles, 1.0)),
        (peeling._extend_degrees, REORDERING, (*[integers] * 3, *integers[:2], marks)),
        (tuning._dot, True, (singles, singles)),
        (tuning._minimum, True, (singles,)),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_loop_is_vectorised(function, fastmath, arguments):
    compiled = numba.njit(fastmath=fastmath, error_model="numpy", _nrt=False)(function.py_func)
    compiled.compile(tuple(map(numba.typeof, arguments)))
    code = compiled.inspect_llvm(compiled.signatures[0])
    assert re.search(r"load <\d+ x (double|float|i32)>", code)
