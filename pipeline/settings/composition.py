"""Compose the Hydra configuration once, and apply the command line's values to it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, get_type_hints

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from iqp_core import InputError
from pipeline.settings import schema
from pipeline.settings.arguments import Arguments, unknown_key
from pipeline.settings.axes import AXES, parse_value, whole_number
from pipeline.settings.experiments import CONF, choose_experiment, group_options

_CLUSTER_SCHEMAS = {
    "local": schema.LocalConfig,
    "address": schema.AddressConfig,
    "jobqueue": schema.JobQueueConfig,
}
_WHAT_TO_GIVE = {int: "a whole number", float: "a number", bool: "true or false"}


def compose_config(arguments: Arguments) -> tuple[schema.SweepConfig, str]:
    """The typed configuration, and the experiment's name."""
    values = dict(arguments.values)
    store = ConfigStore.instance()
    store.store(name="schema", node=schema.SweepConfig)
    for name, node in _CLUSTER_SCHEMAS.items():
        store.store(group="cluster", name=f"{name}_schema", node=node)

    experiment = choose_experiment(values.pop("experiment", "default"), arguments.config_dir)
    overrides = [f"experiment={experiment.option}"]
    if "cluster" in values:
        overrides.append(f"cluster={_cluster_option(values.pop('cluster'))}")
    with _explaining(experiment.source):
        with initialize_config_dir(str(CONF), version_base="1.3"):
            config = compose("config", overrides)
        for key, text in values.items():
            _override(config, key, text)
        composed = OmegaConf.to_object(config)
    assert isinstance(composed, schema.SweepConfig)
    return composed, experiment.name


def _cluster_option(name: str) -> str:
    options = group_options("cluster")
    if name not in options:
        hint = f"cluster=address cluster.address={name}" if ":" in name else ", ".join(options)
        raise InputError(f"Unknown cluster {name!r}. Use {hint}.")
    return name


def _override(config: DictConfig, key: str, text: str) -> None:
    group, _, name = key.rpartition(".")
    node = config.cluster if group == "cluster" else config
    if group not in ("", "cluster") or name not in list(node) or name == "kind":
        raise _misplaced_key(config, key, text)
    node[name] = _value(key, text, get_type_hints(OmegaConf.get_type(node))[name])


def _value(key: str, text: str, declared: Any) -> Any:
    kinds = getattr(declared, "__args__", (declared,))
    if not text.strip():
        raise InputError(f"{key}= has no value. Give one, or leave the key out.")
    if text == "null" and (type(None) in kinds or key in ("pairs", "models")):
        return None
    if declared == list[str] and not text.startswith("["):
        return [_literal(text)]
    if key == "pairs" or declared == list[str]:
        return _plain(parse_value(key, text))
    if key in AXES or key == "models" or str in kinds:
        return _literal(text)
    value = parse_value(key, text)
    if isinstance(value, list):
        hint = ", and each seed its own out=" if key == "seed" else ""
        raise InputError(f"{key}={text} is not valid: {key} is not an axis. Give one value{hint}.")
    if type(None) in kinds and str(value).lower() == "none":
        return None
    if int in kinds:
        return whole_number(key, value)
    if kinds[0] is bool and value in (0, 1):
        return bool(value)
    if float in kinds and type(value) in (int, float):
        return float(str(value))
    raise InputError(f"{key}={text} is not valid: give {_WHAT_TO_GIVE[kinds[0]]}.")


def _literal(text: str) -> str:
    """Keep OmegaConf from reading an interpolation into a user's text."""
    *pieces, last = text.split("${")
    # Backslashes in front of ${ escape each other, so they are doubled.
    escaped = (piece + "\\" * (len(piece) - len(piece.rstrip("\\")) + 1) for piece in pieces)
    return "${".join((*escaped, last))


def _plain(parsed: Any) -> Any:
    if isinstance(parsed, list):
        return [_plain(item) for item in parsed]
    if isinstance(parsed, dict):
        return {key: _plain(item) for key, item in parsed.items()}
    return _literal(parsed.text) if hasattr(parsed, "text") else parsed


def _misplaced_key(config: DictConfig, key: str, text: str) -> InputError:
    for name, node in _CLUSTER_SCHEMAS.items():
        if key != "cluster.kind" and key in (f"cluster.{f}" for f in get_type_hints(node)):
            needed = "slurm or cluster=pbs" if name == "jobqueue" else name
            return InputError(
                f"{key} does not apply to cluster={config.cluster.kind}. "
                f"Give cluster={needed}, or leave it out."
            )
    cluster_keys = (f"cluster.{name!s}" for name in config.cluster if name != "kind")
    return unknown_key(key, text, [*map(str, config), "experiment", *cluster_keys])


@contextmanager
def _explaining(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*Defaults list is missing `_self_`")
            yield
    except (HydraException, OmegaConfBaseException, ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        cause = error.__cause__ or error.__context__ or error
        cause = cause if isinstance(cause, OmegaConfBaseException) else error
        key = getattr(cause, "full_key", None)
        where = f" (key {key})" if key else ""
        first_line = str(cause).strip().partition("\n")[0].rstrip(".")
        raise InputError(f"Cannot use {source}: {first_line}{where}.") from None
