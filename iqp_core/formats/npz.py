"""NumPy archives. Pickled content is never loaded."""

import io
import math
import zipfile

import numpy as np
from numpy.lib import format as npy

from iqp_core.errors import InputError
from iqp_core.formats.arrays import CSR_PARTS, KEYS, MATRICES, check_outline, problem_from
from iqp_core.formats.files import MAX_BYTES
from iqp_core.problem import Problem


def load(data: bytes) -> Problem:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {name.removesuffix(".npy"): name for name in archive.namelist()}
            if len(members) != _stated_count(data):
                raise zipfile.BadZipFile("its directory is incomplete")
            check_outline({key: _shape(archive, name) for key, name in members.items()})
            arrays = {
                key: npy.read_array(archive.open(name), allow_pickle=False)
                for key, name in members.items()
            }
    except InputError:
        raise
    except Exception as error:  # zipfile and NumPy raise a dozen kinds for damaged data.
        raise InputError(
            f"This is not a NumPy .npz archive, or it is truncated or damaged ({error!s:.80}). "
            "Save it again with numpy.savez."
        ) from None
    return problem_from(arrays)


def dump(problem: Problem) -> bytes:
    stream = io.BytesIO()
    arrays = {k: getattr(problem, k) for k in KEYS if problem.fits_dense or k not in MATRICES}
    for name in () if problem.fits_dense else MATRICES:
        matrix = getattr(problem, f"{name}_sparse")
        arrays |= {f"{name}_{part}": getattr(matrix, part) for part in CSR_PARTS}
    np.savez_compressed(stream, **arrays)
    return stream.getvalue()


def _stated_count(data: bytes) -> int:
    """The number of members by the archive's last record, which zipfile does not compare."""
    end = data.rfind(b"PK\x05\x06")
    return int.from_bytes(data[end + 10 : end + 12], "little")


def _shape(archive: zipfile.ZipFile, name: str) -> tuple[int, ...]:
    with archive.open(name) as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            f"{name!r:.40} holds pickled Python objects, which are not safe to load. Save plain "
            "arrays: a sparse Q as Q_data, Q_indices and Q_indptr, and leave out what is None."
        )
    if dtype.itemsize > 16 and math.prod(shape) * dtype.itemsize > MAX_BYTES:
        raise InputError(f"{name!r:.40} declares more than the limit of {MAX_BYTES:,} bytes.")
    return shape
