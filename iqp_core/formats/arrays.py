"""What .npz and .mat files share: named arrays that are the arguments of `Problem`."""

import math
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from iqp_core.errors import InputError, unknown_choice
from iqp_core.matrices import MAX_DENSE
from iqp_core.problem import Problem
from iqp_core.validation import MAX_NON_ZEROS, check_size

KEYS = tuple(field.name for field in fields(Problem))

MATRICES, CSR_PARTS = ("Q", "A_ub", "A_eq"), ("data", "indices", "indptr")
_CSR_KEYS = [f"{name}_{part}" for name in MATRICES for part in CSR_PARTS]
_ALIASES = {"A": "A_ub", "b": "b_ub", "Aeq": "A_eq", "beq": "b_eq", "lb": "lower", "ub": "upper"}


def check_outline(shapes: Mapping[str, tuple[int, ...]], sparse: Collection[str] = ()) -> None:
    """Check the arrays' names and declared sizes, before any is loaded."""
    if "H" in shapes or "f" in shapes:
        raise InputError(
            "H and f are not read, because ½x'Hx + f'x is another convention. "
            "Save Q = H / 2 and c = f instead."
        )
    for key in shapes:
        if key not in (*KEYS, *_ALIASES, *_CSR_KEYS):
            hint = unknown_choice("array", key[:40], [*KEYS, *_ALIASES])
            raise InputError(f"{hint} Save only the model's arrays.")
        if _ALIASES.get(key) in shapes:
            raise InputError(f"{key} and {_ALIASES[key]} are two names for one array. Keep one.")
    for key, shape in shapes.items():
        name, size = _ALIASES.get(key, key), math.prod(shape)
        if name in MATRICES and len(shape) == 2:
            check_size(max(shape) if name == "Q" else shape[1], shape[0])
        elif name in _CSR_KEYS:
            check_size(0, 0, size)
        else:
            check_size(*((0, size) if name.startswith("b_") else (size,)))
        if min(shape, default=0) < 0 or max(shape, default=0) > MAX_NON_ZEROS:
            raise InputError(f"{key} declares the impossible shape {shape}. Save the file again.")
        if size > MAX_DENSE**2 and key not in sparse:
            raise InputError(
                f"{key} is dense with the shape {shape}; the limit is {MAX_DENSE**2:,} entries. "
                "Save it as a sparse matrix."
            )
    if "c" not in shapes:
        raise InputError("There is no array c. Save the linear costs as c, even if they are 0.")


def _join_csr(given: dict[str, Any]) -> None:
    """Q_data, Q_indices and Q_indptr make Q, and likewise for the rows."""
    for name in MATRICES:
        parts = [given.pop(f"{name}_{part}", None) for part in CSR_PARTS]
        if all(part is None for part in parts):
            continue
        from scipy.sparse import csr_array

        try:
            data, indices, starts = parts
            if name in given or not {indices.dtype.kind, starts.dtype.kind} <= {"i", "u"}:
                raise ValueError
            given[name] = csr_array((data, indices, starts), (len(starts) - 1, given["c"].size))
            given[name].check_format(full_check=True)
        except (ValueError, TypeError, AttributeError):
            raise InputError(
                f"{name}_data, {name}_indices and {name}_indptr must be the arrays of a CSR matrix "
                f"with a column for each entry of c, in place of {name}. Save the file again."
            ) from None


def problem_from(arrays: Mapping[str, Any]) -> Problem:
    given = {_ALIASES.get(key, key): value for key, value in arrays.items()}
    _join_csr(given)
    for key, value in list(given.items()):
        size = math.prod(value.shape)
        if size == 0 and key != "c":
            # MATLAB's [] means that there is none. An empty matrix and a full right side do not.
            del given[key]
        elif size == 1 and key in ("lower", "upper", "maximize") and hasattr(value, "item"):
            given[key] = value.item()
    if not math.prod(given["c"].shape):
        for kind in ("ub", "eq"):
            if f"b_{kind}" in given:
                given.setdefault(f"A_{kind}", np.zeros((given[f"b_{kind}"].size, 0)))
    maximize = given.get("maximize")
    if isinstance(maximize, int | float) and maximize in (0, 1):
        given["maximize"] = bool(maximize)
    if "names" in given:
        given["names"] = _names(given["names"])
    return Problem(given.pop("Q", None), **given)


def _names(array: Any) -> list[str]:
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "US":
        raise InputError("names must hold text, one entry for each variable.")
    labels = array.ravel().tolist()
    return [name.decode(errors="replace") if isinstance(name, bytes) else name for name in labels]
