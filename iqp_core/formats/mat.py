"""MATLAB files up to version 7, with the same names as in a NumPy archive."""

import io
import warnings
from contextlib import closing
from typing import Any

import numpy as np

from iqp_core.child import Child, Crashed
from iqp_core.errors import InputError
from iqp_core.formats.arrays import MATRICES, check_outline, problem_from
from iqp_core.problem import Problem

_DAMAGED = "This is not a MATLAB file, or it is truncated or damaged. Save it again with -v7."


def load(data: bytes) -> Problem:
    # One wrong byte can crash SciPy's reader, so it runs in a process of its own.
    with closing(Child("iqp-matlab")) as child:
        try:
            return child.call(parse, data)
        except Crashed:
            raise InputError(_DAMAGED) from None


def parse(data: bytes) -> Problem:
    from scipy import io as matlab

    if data.startswith((b"MATLAB 7.3", b"# Created by Octave")):
        raise InputError(
            "MATLAB's version 7.3 and Octave's text format are not read. "
            "Save the file again with save('model.mat', 'Q', 'c', 'A', 'b', '-v7')."
        )
    try:
        with warnings.catch_warnings(action="error", category=UserWarning):
            outline = matlab.whosmat(io.BytesIO(data))
            for key, _, kind in outline:
                _check_kind(key, kind)
            sparse = [key for key, _, kind in outline if kind == "sparse"]
            check_outline({key: shape for key, shape, _ in outline}, sparse)
            content = matlab.loadmat(io.BytesIO(data))
        arrays = {key: _plain(key, content[key]) for key, _, _ in outline}
    except InputError:
        raise
    except Exception:  # SciPy raises a dozen kinds for damaged data.
        raise InputError(_DAMAGED) from None
    return problem_from(arrays)


def _check_kind(key: str, kind: str) -> None:
    if kind in ("struct", "object", "opaque", "function") or (kind == "cell" and key != "names"):
        raise InputError(
            f"{key!r:.40} is a MATLAB {kind}. Save plain arrays: a struct's fields with "
            "save('model.mat', '-struct', 's'), and names as cellstr(names)."
        )


def _plain(key: str, value: Any) -> Any:
    if hasattr(value, "tocsc"):
        # Damaged indices would otherwise be followed out of bounds.
        matrix = value.tocsc()
        matrix.check_format(full_check=True)
        return matrix if key in (*MATRICES, "A", "Aeq") else matrix.toarray()
    if key == "names" and value.dtype.kind in "OU":
        # Cells hold one string each, and the rows of a character matrix are padded.
        return np.array([np.asarray(name).item().rstrip(" ") for name in value.ravel()], dtype=str)
    return value
