"""Sweeps from Python: the commands' work, with values for text and exceptions for exit codes."""

import contextvars
import logging
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr
from omegaconf import OmegaConf

from iqp_core import SOLVERS, InputError, OwnFunction
from pipeline.commands.closing import summarize_sweep
from pipeline.commands.console import showing_log
from pipeline.commands.export import spellings
from pipeline.commands.progress import SweepProgress
from pipeline.commands.sweep import locked, preload_report
from pipeline.commands.troubles import describe_troubles
from pipeline.errors import SelfCheckFailed
from pipeline.settings.arguments import Arguments, Quoted, user_path
from pipeline.settings.axes import AXES
from pipeline.settings.keys import DECLARED
from pipeline.settings.schema import ClusterConfig
from pipeline.settings.sweep import sweep_settings
from pipeline.settings.values import MAX_AXIS_VALUES, map_leaves, whole_number
from pipeline.storage.instances import Instance, find_instance
from pipeline.storage.reading import open_sweep
from pipeline.user_code.searching import searching

__all__ = ["load_instance", "open_sweep", "sweep"]


def sweep(
    *, client: Any = None, config_dir: Any = None, quiet: bool = False, **keys: Any
) -> xr.Dataset:
    """Run a sweep, or what its folder still lacks, and return all of the folder's results.

    The keys are those of `python -m pipeline sweep`. An axis takes a value or any list of them. A
    family, rule or solver may be a function, and a tuple within `rules` is a chain. `cluster` is a
    name or a dict such as {"workers": 2}; or give your own Dask `client`, which is left open.
    A solver's options are a dict too, as in gurobi={"Presolve": [0, 2]}.

    Bad input raises `InputError`, a lost cluster or a full disk `SweepStopped`, and solves that
    contradict each other `SelfCheckFailed`. Instances that fail give a warning.
    """
    # Dask's client takes a while to load, and `load_instance` has no use for it.
    from pipeline.execution.interruption import Interruption
    from pipeline.execution.run import SweepRun
    from pipeline.storage.folder import writing_results

    with showing_log(logging.WARNING if quiet else logging.INFO):
        reader = _Keywords(keys)
        folder = config_dir and os.fspath(config_dir)
        settings = sweep_settings(
            Arguments(reader.values, frozenset(), folder, (), reader.functions)
        )
        if client is not None:
            _check_client(client, reader.values)
            settings.config.cluster = ClusterConfig("client", settings.config.cluster.memory, False)
            settings = replace(settings, client=client)
        with locked(settings) as journal:
            run = SweepRun(settings, reader.command, journal, Interruption(), SweepProgress)
            found = contextvars.copy_context().run(run.run, preload_report)
            with writing_results():
                summarize_sweep(settings.out, shows_table=False)
            dataset = open_sweep(settings.out)
    troubles = describe_troubles(found, settings.request.work, settings.out, from_python=True)
    if found.contradicted:
        error = SelfCheckFailed(troubles)
        error.dataset = dataset
        raise error
    if troubles:
        warnings.warn(troubles, RuntimeWarning, stacklevel=2)
    return dataset


def load_instance(out: Any, /, replicate: int = 0, **axes: Any) -> Instance:
    """An instance of the sweep in the folder `out`, with its removed variables and best point.

    Name it by those axes that have several values, or by `model`. The problem is drawn or read
    again, so a family of your own is imported and run, unless you give the function as `family`.
    """
    given = axes.get("family")
    with searching():
        family = OwnFunction.of(given) if callable(given) or "." in str(given) else None
        axes |= {"family": family.name} if family else {}
        wanted = {axis: spellings(axis, _plain(value)) for axis, value in axes.items()}
        replicate = whole_number("replicate", _plain(replicate))
        return find_instance(user_path(os.fspath(out)), wanted, replicate).instance(family)


class _Keywords:
    """Python's values in the form of an experiment file's, with each function under its name."""

    def __init__(self, keys: dict[str, Any]) -> None:
        self.functions: dict[str, OwnFunction] = {}
        keys = {key: _plain(value) for key, value in keys.items()}
        shown = dict(keys)
        if isinstance(keys.get("cluster"), Mapping):
            cluster = keys.pop("cluster").items()
            keys |= {"cluster" if k == "kind" else f"cluster.{k}": _plain(v) for k, v in cluster}
        for solver in (name for name in SOLVERS if isinstance(keys.get(name), Mapping)):
            keys |= {f"{solver}.{name}": value for name, value in keys.pop(solver).items()}
        self.values = {key: self._value(key, value) for key, value in keys.items()}
        typed = ", ".join(f"{k}={map_leaves(_as_typed, v)!r}" for k, v in shown.items())
        self.command = f"pipeline.sweep({typed})"

    def _value(self, key: str, value: Any) -> Any:
        if isinstance(value, str):
            # Text is read as on the command line, but for a folder's name or a family's parameter.
            return value if key in DECLARED and key not in ("out", "best_known") else Quoted(value)
        if (
            key in (*AXES, "heuristics")
            or key not in (*DECLARED, "experiment")
            or isinstance(value, list | dict)
        ):
            return self._leaves(key, value)
        return "null" if value is None else str(value)

    def _leaves(self, key: str, value: Any, depth: int = 0) -> Any:
        if isinstance(value, dict):
            return {axis: self._leaves(axis, item) for axis, item in value.items()}
        if isinstance(value, list) and key == "rules" and depth:
            return Quoted("+".join(str(self._leaves(key, link, depth + 1)) for link in value))
        if isinstance(value, list):
            return [self._leaves(key, item, depth + 1) for item in value]
        if callable(value) and key in ("family", "rules", "solver", "heuristics"):
            return self._named(value) if depth else [self._named(value)]
        if value is None and key == "solver":
            return "none"
        if isinstance(value, str | int | float | None):
            return Quoted(value) if isinstance(value, str) else value
        raise InputError(f"{key}={value!r:.60} is not valid: give numbers, text, True or False.")

    def _named(self, function: Any) -> Quoted:
        own = OwnFunction.of(function)
        # The name of a partial does not show everything, such as which of two lambdas it holds.
        if isinstance(function, partial):
            names = (own.name, *(f"{own.name} #{k}" for k in range(2, len(self.functions) + 2)))
            free = (n for n in names if self.functions.get(n, own).function is function)
            own = OwnFunction(next(free), function)
        if self.functions.setdefault(own.name, own) != own:
            raise InputError(
                f"Two functions are both called {own.name}. Give each its own __name__."
            )
        return Quoted(own.name)


class _Identifier(str):
    __repr__ = str.__str__


def _as_typed(value: Any) -> Any:
    """A function by its import path, or else by the name that the caller's code gave it."""
    if not callable(value):
        return value
    name = OwnFunction.of(value).name
    return (
        name if all(map(str.isidentifier, name.split("."))) and "." in name else _Identifier(name)
    )


def _plain(value: Any) -> Any:
    """Arrays, ranges, paths and Hydra's containers as Python's own lists, numbers and text."""
    value = OmegaConf.to_object(value) if OmegaConf.is_config(value) else value
    value = getattr(value, "values", value) if isinstance(value, xr.DataArray) else value
    value = value.tolist() if hasattr(value, "tolist") and not callable(value) else value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, str | bytes) or callable(value) or not isinstance(value, Iterable):
        return value
    items = [_plain(item) for _, item in zip(range(MAX_AXIS_VALUES + 1), value, strict=False)]
    if len(items) > MAX_AXIS_VALUES:
        raise InputError(f"A key has over {MAX_AXIS_VALUES:,} values. Give fewer.")
    return items


def _check_client(client: Any, values: Mapping[str, Any]) -> None:
    from distributed import Client

    if not isinstance(client, Client) or client.asynchronous or client.status != "running":
        raise InputError("client= takes an open distributed.Client that is not asynchronous.")
    for key in values:
        if key.partition(".")[0] == "cluster" and key != "cluster.memory":
            raise InputError(f"{key} does not apply to your own client. Leave one of them out.")
