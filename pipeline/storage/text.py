"""The dataset's text has a fixed width, because xarray cannot mask or align NumPy's other kind.

Every entry then costs as much as the longest, so in a large sweep a long failure is cut short and
numbered, and its whole text goes in an attribute.
"""

import json
import re

import numpy as np
import xarray as xr

LONG_FAILURES = "long_failures"
_MOST_CHARACTERS = 16_000_000
_NARROWEST = 32
_NUMBER = re.compile(r"… \[(\d+)\]$")


def shortened(failures: np.ndarray) -> tuple[np.ndarray, dict[str, str]]:
    """The failures within the width that their number allows, and the attribute if any was cut."""
    width = max(_MOST_CHARACTERS // failures.size, _NARROWEST)
    numbers: dict[str, int] = {}
    for i in np.flatnonzero(failures != ""):
        if len(text := failures[i]) > width:
            mark = f"… [{numbers.setdefault(text, len(numbers))}]"
            failures[i] = text[: width - len(mark)] + mark
    return failures, {LONG_FAILURES: json.dumps(list(numbers))} if numbers else {}


def with_plain_text(dataset: xr.Dataset) -> xr.Dataset:
    """A loaded dataset of any format, with text that xarray can work on and its failures whole."""
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind == "T":
            text = variable.values.astype(object)
            text = text if name == "failure" else text.astype(str)
            dataset[name] = (variable.dims, text, variable.attrs)
    if whole := json.loads(dataset.attrs.pop(LONG_FAILURES, "[]")):
        failures = dataset.failure.values.astype(object)
        for i in np.flatnonzero(failures != ""):
            if number := _NUMBER.search(failures.flat[i]):
                failures.flat[i] = whole[int(number[1])]
        dataset["failure"] = dataset.failure.copy(data=failures)
    return dataset
