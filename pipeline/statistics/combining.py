"""Several sweeps as one dataset."""

import json
import math
from collections.abc import Sequence
from itertools import chain, islice

import numpy as np
import xarray as xr

from iqp_core import InputError
from pipeline.parameter_axes import unstacked
from pipeline.schema import (
    NOT_TAKEN,
    PARAMETER,
    as_labels,
    in_order,
    json_attribute,
    ordered_axes,
    with_derived,
)
from pipeline.statistics.aliases import aliases, digests, folded
from pipeline.statistics.merging import aligned, merge
from pipeline.statistics.over_time import cut_to
from pipeline.statistics.rows import cell_axes, solvers_used, with_all_axes
from pipeline.variants import links
from pipeline.wording import listed, log, plain, show

MAX_COMBINED_RESULTS = 5_000_000


def combine(datasets: Sequence[xr.Dataset]) -> xr.Dataset:
    """Merge sweeps, counting an instance that several of them hold once.

    Where two hold the same result the first is kept, unless the other got further. Different seeds
    give different instances, told apart by a `seed` dimension. A function with two names, such as
    `peel` and `lab.peel`, goes by one. Solves are cut to the smallest time limit. Sweeps that
    cannot be compared raise `InputError`.
    """
    return unstacked(combined(datasets))


def combined(datasets: Sequence[xr.Dataset]) -> xr.Dataset:
    """As `combine`, but stacked."""
    if not datasets:
        raise InputError("There is nothing to combine: give at least one sweep.")
    datasets = [with_all_axes(dataset) for dataset in datasets]
    if len(datasets) == 1:
        return datasets[0]
    attributes, limits = _shared_attributes(datasets), _time_limits(datasets)
    if len(limits) > 1:
        datasets = [cut_to(dataset, limits[0]) for dataset in datasets]
        attributes["time_limits"] = json.dumps(limits)
        log.info(cut_note(xr.Dataset(attrs=attributes)))
    if "model" in datasets[0].dims:
        parts, hashes = _name_models_by_content(datasets)
    else:
        parts, hashes = _separate_seeds(_on_common_axes(datasets)), {}
    _check_size(parts)
    merged = parts[0]
    for part in parts[1:]:
        merged, part = aligned(merged, part)
        if (abs(merged.dominated_rate - part.dominated_rate) > 1e-12).any():
            raise _incomparable("they hold different rates for the same instance and rule set")
        merged = merge(merged, part)
    if hashes:
        merged = merged.assign_coords(
            model_hash=("model", [hashes[m] for m in merged.model.values])
        )
    if all("folder" in dataset.coords for dataset in datasets):
        pairs = (zip(d.model_hash.values, d.folder.values, strict=True) for d in reversed(datasets))
        folders = dict(chain(*pairs))
        merged = merged.assign_coords(
            folder=("model", [folders[h] for h in merged.model_hash.values])
        )
    merged = merged.drop_attrs(deep=False).assign_attrs(attributes)
    for axis in ("rules", "rule", "solver", "family"):
        names = aliases(merged, axis) if axis in merged.dims else {}
        for alias, name in names.items() if axis != "rule" else ():
            log.info(plain(f"{axis}={alias} is the same code as {name}, and counts as that."))
        merged = folded(merged, axis, names)
    # One sweep's unreduced solve can check another's rule. A verdict outlives `without_solves`.
    checked = with_derived(merged.drop_vars("keeps_optimum"))
    checked["keeps_optimum"] = checked.keeps_optimum.fillna(merged.keeps_optimum)
    return in_order(checked)


def without_solves(dataset: xr.Dataset) -> xr.Dataset:
    """The sweep as if it had been run with `solver=none`."""
    solving = [name for name in dataset.data_vars if "solver" in dataset[name].dims]
    blank = {name: xr.full_like(dataset[name], np.nan, dtype=float) for name in solving}
    dataset = dataset.drop_vars("solve_trace", errors="ignore")
    blank.pop("solve_trace", None)
    blank["status"] = xr.full_like(dataset.status, "not_requested", dtype=object)
    return dataset.assign(blank)


def _shared_attributes(datasets: Sequence[xr.Dataset]) -> dict[str, object]:
    if len({"model" in dataset.dims for dataset in datasets}) > 1:
        raise InputError(
            "Cannot combine a sweep over model files with one over generated instances. "
            "Aggregate them separately."
        )
    generators = {dataset.attrs.get("generator_version") for dataset in datasets}
    if len(generators) > 1 and "model" not in datasets[0].dims:
        raise _incomparable("their instances come from different versions of the generator")
    versions: dict[str, object] = {}
    for dataset in datasets:
        for rules, version in json_attribute(dataset, "rule_set_versions").items():
            is_used = any(rules in links(label) for label in dataset.rules.values.tolist())
            if is_used and versions.setdefault(rules, version) != version:
                raise _incomparable(f"they used different versions of rules={rules}")
    configs = [json_attribute(d, "config") for d in datasets if solvers_used(d)]
    limit = next((limit for limit in _time_limits(datasets) if limit < math.inf), None)
    # A list is the axis of a family.
    gaps = {gap if isinstance(gap := config.get("gap"), float) else 0.0 for config in configs}
    if len(gaps) > 1:
        raise InputError(
            f"Cannot combine sweeps with different gaps ({', '.join(map(show, sorted(gaps)))}): "
            "their times mean different things. Pass --rates-only to combine their rates alone."
        )
    return {
        "format_version": max(dataset.attrs["format_version"] for dataset in datasets),
        "generator_version": datasets[0].attrs.get("generator_version"),
        "rule_set_versions": json.dumps(versions),
        **_shared_code(datasets),
        "config": json.dumps({"time_limit": limit, "gap": gaps.pop()} if gaps else {}),
        **_shared_declarations(datasets),
        **({"seed": datasets[0].attrs.get("seed")} if len(_seeds(datasets)) == 1 else {}),
    }


def _time_limits(datasets: Sequence[xr.Dataset]) -> list[float]:
    configs = (json_attribute(d, "config") for d in datasets if solvers_used(d))
    return sorted({config.get("time_limit") or math.inf for config in configs})


def cut_note(dataset: xr.Dataset) -> str:
    if not (limits := json_attribute(dataset, "time_limits")):
        return ""
    return (
        f"The sweeps had time limits of {listed([show(limit) for limit in limits])} s, so all are "
        f"cut to {show(limits[0])} s: a solve that took longer counts as a time-out, with the "
        "point and bound that it had by then."
    )


def _shared_declarations(datasets: Sequence[xr.Dataset]) -> dict[str, str]:
    """A heuristic's solves are stored as no proofs, so all sweeps that ran it must agree."""
    heuristics = {name for d in datasets for name in json_attribute(d, "heuristics")}
    for dataset in filter(solvers_used, datasets):
        used = {name for label in dataset.rules.values.tolist() for name in links(label)}
        for name in (heuristics & used).difference(json_attribute(dataset, "heuristics")):
            raise InputError(
                f"Cannot combine these sweeps: only some declare {name} a heuristic. "
                f"Run the others again with heuristics={name}, which computes nothing anew."
            )
    reasons = {k: v for d in datasets for k, v in json_attribute(d, "not_applicable").items()}
    shared = {"heuristics": sorted(heuristics), "not_applicable": reasons}
    return {name: json.dumps(value) for name, value in shared.items() if value}


def _shared_code(datasets: Sequence[xr.Dataset]) -> dict[str, str]:
    """Each function's digests must be linked by their aliases, whatever the order of the sweeps."""
    code = {k: v for d in reversed(datasets) for k, v in json_attribute(d, "own_code").items()}
    others = {}
    for name, digest in code.items():
        known, sets = {digest}, [each[name] for each in map(digests, datasets) if name in each]
        for _ in sets:
            known = known.union(*(each for each in sets if each & known))
        if not all(each & known for each in sets):
            raise InputError(
                f"Cannot combine these sweeps: the code of {name} differs between them. "
                "Run the older one again, or aggregate each alone."
            )
        if len(known) > 1:
            others[name] = sorted(known - {digest})
    random = sorted({name for d in datasets for name in json_attribute(d, "own_code_random")})
    attributes = {"own_code": code, "own_code_aliases": others, "own_code_random": random}
    return {name: json.dumps(value) for name, value in attributes.items()}


def _incomparable(cause: str) -> InputError:
    return InputError(
        f"Cannot combine these sweeps: {cause}. Run them with one release, or aggregate each alone."
    )


def _seeds(datasets: Sequence[xr.Dataset]) -> set[object]:
    return {dataset.attrs.get("seed") for dataset in datasets}


def _on_common_axes(datasets: list[xr.Dataset]) -> list[xr.Dataset]:
    """Each with every parameter that any has, and with the same type of label along it."""
    axes = ordered_axes(axis for dataset in datasets for axis in cell_axes(dataset))
    for axis in axes:
        having = [dataset[axis] for dataset in datasets if axis in dataset.dims]
        names = {labels.attrs.get("long_name") for labels in having}
        described = {"long_name": names.pop() if len(names) == 1 else PARAMETER}
        own = [d[axis].values.tolist() if axis in d.dims else [NOT_TAKEN] for d in datasets]
        labels = iter(as_labels([value for values in own for value in values]))
        datasets = [
            (d if axis in d.dims else d.expand_dims(axis)).assign_coords(
                {axis: (axis, list(islice(labels, len(values))), described)}
            )
            for d, values in zip(datasets, own, strict=True)
        ]
    return [dataset.transpose(*ordered_axes(map(str, dataset.dims))) for dataset in datasets]


def _separate_seeds(datasets: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    if len(_seeds(datasets)) == 1:
        return list(datasets)
    return [d if "seed" in d.dims else d.expand_dims(seed=[d.attrs["seed"]]) for d in datasets]


def _name_models_by_content(
    datasets: Sequence[xr.Dataset],
) -> tuple[list[xr.Dataset], dict[str, str]]:
    """One name per content: the first it had, made unique if other content has it already."""
    name_of: dict[str, str] = {}
    hashes: dict[str, str] = {}
    parts = []
    for dataset in datasets:
        names = []
        for name, digest in zip(
            dataset.model.values.tolist(), dataset.model_hash.values.tolist(), strict=True
        ):
            content = digest or f"unreadable {name}"
            if content not in name_of:
                name_of[content] = f"{name} ({content[:10]})" if name in hashes else name
                hashes[name_of[content]] = digest
            names.append(name_of[content])
        part = dataset.drop_vars(["model_hash", "folder"], errors="ignore").assign_coords(
            model=np.array(names, dtype=object)
        )
        parts.append(part.drop_duplicates("model"))
    return parts, hashes


def _check_size(parts: Sequence[xr.Dataset]) -> None:
    size = math.prod(
        len({show(value) for part in parts for value in part[axis].values.tolist()})
        for axis in parts[0].status.dims
    )
    if size > MAX_COMBINED_RESULTS:
        raise InputError(
            f"The grid that spans these sweeps has {size:,} entries, and the limit is "
            f"{MAX_COMBINED_RESULTS:,}. Combine fewer sweeps, or ones that share more axis values."
        )
