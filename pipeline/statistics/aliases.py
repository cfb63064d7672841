"""One function under two names, such as a notebook's `kcluster` and the shell's `lab.kcluster`.

A family's random stream is seeded by its name without the module, so both give the same instances.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import xarray as xr

from pipeline.schema import json_attribute
from pipeline.statistics.merging import aligned, merge
from pipeline.variants import Variant, links


def digests(dataset: xr.Dataset) -> dict[str, set[str]]:
    """For each of the user's functions, every digest that its code is known by."""
    others = json_attribute(dataset, "own_code_aliases")
    code = json_attribute(dataset, "own_code")
    return {name: {digest, *others.get(name, ())} for name, digest in code.items()}


def same_function(code: dict[str, set[str]], one: str, other: str) -> bool:
    """Whether two labels differ only in their modules, and stand for the same code."""
    ours, theirs = links(one), links(other)
    is_alike = len(ours) == len(theirs) and Variant.of(one).settings == Variant.of(other).settings
    return is_alike and all(
        a == b or (_bare(a) == _bare(b) and code.get(a, set()) & code.get(b, set()))
        for a, b in zip(ours, theirs, strict=True)
    )


def aliases(dataset: xr.Dataset, axis: str, by_results: bool = False) -> dict[str, str]:
    """Each label along `axis` that is another name for an earlier one, with that one.

    No result that both hold may differ. A digest changes with any edit, and once did with the
    version of Python, so `by_results` also accepts namesakes whose results vary and yet agree.
    """
    code = digests(dataset)
    found: dict[str, str] = {}
    for first, later in combinations(dataset[axis].values.tolist(), 2):
        is_same = same_function(code, first, later)
        is_suspect = by_results and _bare(first) == _bare(later)
        if (is_same or is_suspect) and not found.keys() & {first, later}:
            shared = list(_shared_results(dataset, axis, first, later))
            agree = all(np.allclose(a, b, rtol=1e-12, atol=1e-12) for a, b in shared)
            if agree and (is_same or any(len(np.unique(a)) > 1 for a, _ in shared)):
                found[later] = first
    return found


def counted_once(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with all families that hold the same instances under the first one's name."""
    return folded(dataset, "family", family_aliases(dataset))


def family_aliases(dataset: xr.Dataset) -> dict[str, str]:
    return aliases(dataset, "family", by_results=True) if "family" in dataset.dims else {}


def folded(dataset: xr.Dataset, axis: str, names: dict[str, str]) -> xr.Dataset:
    """With the results of each key of `names` moved to its value."""
    for alias, name in names.items():
        rest = dataset.drop_sel({axis: [alias]})
        moved = dataset.sel({axis: [alias]}).assign_coords({axis: [name]})
        if axis == "rule":
            counts = [part.removed_by for part in (rest, moved.reindex_like(rest))]
            total = counts[0].fillna(0) + counts[1].fillna(0)
            dataset = rest.assign(removed_by=total.where(counts[0].notnull() | counts[1].notnull()))
        else:
            dataset = merge(*aligned(rest, moved)).sel({axis: rest[axis].values.tolist()})
    return dataset


def _bare(name: str) -> str:
    """As `Family.draw` has it."""
    return name.partition("(")[0].rpartition(".")[2]


def _shared_results(
    dataset: xr.Dataset, axis: str, *labels: str
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each rule set, what both labels hold of the numbers that an instance determines."""
    results = [dataset.dominated_rate, dataset.fixed_rate]
    if "objective" in dataset and "status" in dataset:
        results.append(dataset.objective.where(dataset.status == "optimal").max("solver"))
    for result in (result for result in results if axis in result.dims):
        sides = [result.sel({axis: label}) for label in labels]
        if "rules" in sides[0].dims:
            sides = [side.transpose("rules", ...) for side in sides]
        count = sides[0].sizes.get("rules", 1)
        for a, b in zip(*(side.values.reshape(count, -1) for side in sides), strict=True):
            both = ~np.isnan(a - b)
            yield a[both], b[both]
