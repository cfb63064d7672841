"""Compose the Hydra configuration once, and apply the command line's values to it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import field, make_dataclass
from typing import Any, get_type_hints

from hydra import compose, initialize_config_dir, version
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from iqp_core import InputError
from pipeline.settings import schema
from pipeline.settings.arguments import Arguments, unknown_key
from pipeline.settings.experiments import CONF, Experiment, choose_experiment, cluster_option
from pipeline.settings.keys import (
    CLUSTER_SCHEMAS,
    is_qualified,
    may_be_parameter,
    plain_value,
    typed_value,
)


def compose_config(arguments: Arguments) -> tuple[schema.SweepConfig, Experiment]:
    """The typed configuration. It has a field for every key that may be a family's parameter."""
    values = dict(arguments.values)
    with _hydra_to_ourselves() as store:
        experiment = choose_experiment(values.pop("experiment", "default"), arguments.config_dir)
        # Hydra would take the dots of a key such as gurobi.Presolve for groups.
        qualified = {key: given for key, (_, given) in experiment.keys.items() if is_qualified(key)}
        qualified |= {key: values.pop(key) for key in list(values) if is_qualified(key)}
        parameters = filter(may_be_parameter, {**experiment.keys, **values})
        fields = [(name, Any, field(default=None)) for name in parameters]
        store.store("schema", make_dataclass("SweepConfig", fields, bases=(schema.SweepConfig,)))
        for name, node in CLUSTER_SCHEMAS.items():
            store.store(group="cluster", name=f"{name}_schema", node=node)
        overrides = [f"experiment={experiment.option}"]
        if "cluster" in values:
            overrides.append(f"cluster={cluster_option(values.pop('cluster'))}")
        with _explaining(experiment.source):
            with initialize_config_dir(str(CONF), version_base="1.3"):
                config = compose("config", overrides)
            for key, text in values.items():
                _override(config, key, text)
            composed = OmegaConf.to_object(config)
    assert isinstance(composed, schema.SweepConfig)
    vars(composed).update({key: plain_value(key, given) for key, given in qualified.items()})
    return composed, experiment


@contextmanager
def _hydra_to_ourselves() -> Iterator[ConfigStore]:
    """Hydra's state is global, and the caller may be a Hydra program with state of its own."""
    store, hydra, job = ConfigStore.instance(), GlobalHydra.instance(), JobRuntime()
    theirs = store.repo, hydra.hydra, job.conf, version.getbase()
    store.repo = {name: store.repo[name] for name in ("hydra", "_dummy_empty_config_.yaml")}
    hydra.hydra, job.conf = None, job.conf.copy()
    try:
        yield store
    finally:
        GlobalHydra.set_instance(hydra)
        store.repo, hydra.hydra, job.conf, version.VersionBase.instance().version_base = theirs


def _override(config: DictConfig, key: str, text: Any) -> None:
    group, _, name = key.rpartition(".")
    node = config.cluster if group == "cluster" else config
    if group not in ("", "cluster") or name not in list(node) or key == "cluster.kind":
        raise _misplaced_key(config, key, text)
    node[name] = typed_value(key, text)


def _misplaced_key(config: DictConfig, key: str, text: Any) -> InputError:
    for name, node in CLUSTER_SCHEMAS.items():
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
