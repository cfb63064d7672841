import contextlib
import io
import random
import zipfile

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from iqp_core import InputError, Problem
from iqp_core.formats import mat, npz
from iqp_core.formats.arrays import KEYS
from tests.support.model_files import BAKERY, read_content

both = pytest.mark.parametrize("ending", ["npz", "mat"])
SMALL = {"Q": np.eye(2), "c": [-3, 1], "A": [[1, 2]], "b": [4]}


def saved(ending, **arrays):
    stream = io.BytesIO()
    np.savez(stream, **arrays) if ending == "npz" else savemat(stream, arrays)
    return stream.getvalue()


@both
def test_every_key(tmp_path, ending):
    content = saved(ending, **{key: getattr(BAKERY, key) for key in KEYS})
    problem = read_content(tmp_path, ending, content)
    assert problem == BAKERY and problem.names == BAKERY.names


@both
def test_short_names_empty_arrays_and_one_bound_for_all(tmp_path, ending):
    problem = read_content(tmp_path, ending, saved(ending, **SMALL, Aeq=[], beq=[], ub=3))
    assert problem == Problem(np.eye(2), [-3, 1], [[1, 2]], [4], upper=3)


def test_matlab_sparse_matrices_columns_and_cells(tmp_path):
    arrays = {
        "Q": sparse.eye_array(2).tocsc(),
        "c": [[-3], [1]],
        "names": np.array(["a", "bb"], "O"),
    }
    problem = read_content(tmp_path, "mat", saved("mat", **SMALL | arrays))
    assert problem == Problem(np.eye(2), [-3, 1], [[1, 2]], [4]) and problem.names == ("a", "bb")


@both
@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        (SMALL | {"uper": 3}, "Did you mean 'upper'"),
        (SMALL | {"A_ub": [[1, 1]]}, "two names for one array"),
        (SMALL | {"A": []}, "go together"),
        (SMALL | {"c": [1j, 0]}, "real numbers"),
        (SMALL | {"maximize": "no"}, "True or False"),
        ({"H": np.eye(2), "f": [1, 1]}, "Q = H / 2"),
        ({"Q": np.eye(2)}, "no array c"),
    ],
)
def test_refused_by_name(ending, arrays, cause):
    with pytest.raises(InputError, match=cause):
        (npz.load if ending == "npz" else mat.parse)(saved(ending, **arrays))


def test_pickled_content_is_not_loaded(tmp_path):
    with pytest.raises(InputError, match="pickled"):
        read_content(tmp_path, "npz", saved("npz", c=[1], Q=sparse.eye_array(1)))


def test_a_declared_size_is_refused_before_anything_is_loaded(tmp_path):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive, archive.open("Q.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(member, header)
    huge = saved("mat", c=[1], Q=sparse.csc_array((10**9, 1)))
    for ending, content in (("npz", stream.getvalue()), ("mat", huge)):
        with pytest.raises(InputError, match="the limit is"):
            read_content(tmp_path, ending, content)


def test_matlab_7_3_and_structs_say_how_to_save(tmp_path):
    with pytest.raises(InputError, match="-v7"):
        read_content(tmp_path, "mat", b"MATLAB 7.3 MAT-file" + bytes(200))
    with pytest.raises(InputError, match="-struct"):
        read_content(tmp_path, "mat", saved("mat", model=SMALL))


@both
def test_a_truncated_file_is_refused(tmp_path, ending):
    with pytest.raises(InputError, match="truncated or damaged"):
        read_content(tmp_path, ending, saved(ending, **SMALL)[:-9])


def test_a_byte_that_crashes_scipy_is_refused(tmp_path):
    content = saved("mat", c=[1.0, 2.0])
    two_doubles = b"\x09\0\0\0\x10\0\0\0"
    with pytest.raises(InputError, match="truncated or damaged"):
        read_content(tmp_path, "mat", content.replace(two_doubles, b"\x08" + two_doubles[1:]))


def test_a_mutated_archive_is_refused_or_reads_the_same():
    generator, content = random.Random(0), saved("npz", **SMALL)
    for _ in range(1000):
        damaged = bytearray(content)
        damaged[generator.randrange(len(damaged))] = generator.randrange(256)
        with contextlib.suppress(InputError):
            assert npz.load(bytes(damaged)) == npz.load(content)
