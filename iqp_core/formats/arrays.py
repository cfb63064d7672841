"""What .npz and .mat files share: named arrays that are the arguments of `Problem`."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from iqp_core.errors import InputError, unknown_choice
from iqp_core.problem import Problem
from iqp_core.validation import MAX_ROWS, MAX_VARIABLES, check_size

KEYS = tuple(field.name for field in fields(Problem))

_ALIASES = {"A": "A_ub", "b": "b_ub", "Aeq": "A_eq", "beq": "b_eq", "lb": "lower", "ub": "upper"}


def check_outline(shapes: Mapping[str, tuple[int, ...]]) -> None:
    """Check the arrays' names and declared sizes, before any is loaded."""
    if "H" in shapes or "f" in shapes:
        raise InputError(
            "H and f are not read, because ½x'Hx + f'x is another convention. "
            "Save Q = H / 2 and c = f instead."
        )
    for key in shapes:
        if key not in KEYS and key not in _ALIASES:
            hint = unknown_choice("array", key[:40], [*KEYS, *_ALIASES])
            raise InputError(f"{hint} Save only the model's arrays.")
        if _ALIASES.get(key) in shapes:
            raise InputError(f"{key} and {_ALIASES[key]} are two names for one array. Keep one.")
    _check_declared_size({_ALIASES.get(key, key): shape for key, shape in shapes.items()})
    for key, shape in shapes.items():
        if min(shape, default=0) < 0 or max(shape, default=0) > max(MAX_ROWS, MAX_VARIABLES):
            raise InputError(f"{key} declares the impossible shape {shape}. Save the file again.")
    if "c" not in shapes:
        raise InputError("There is no array c. Save the linear costs as c, even if they are 0.")


def _check_declared_size(shapes: Mapping[str, tuple[int, ...]]) -> None:
    variables, rows = 0, {"ub": 0, "eq": 0}
    for name, shape in shapes.items():
        height, width = 0, math.prod(shape)
        if name in ("Q", "A_ub", "A_eq") and len(shape) == 2:
            height, width = shape
        elif name in ("b_ub", "b_eq"):
            height, width = width, 0
        variables = max(variables, width, height if name == "Q" else 0)
        if name[-3:] in ("_ub", "_eq"):
            rows[name[-2:]] = max(rows[name[-2:]], height)
    check_size(variables, sum(rows.values()), max(rows.values()))


def problem_from(arrays: Mapping[str, Any]) -> Problem:
    given = {_ALIASES.get(key, key): value for key, value in arrays.items()}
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
