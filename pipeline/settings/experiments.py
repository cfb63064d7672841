"""Find an experiment: one of conf/experiment, or a user's own YAML file."""

import codecs
import os
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from iqp_core import InputError
from pipeline.settings.arguments import unknown_key, user_path
from pipeline.settings.schema import SweepConfig

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf/ inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
_MAX_BYTES = 1_000_000
_MAX_NODES = 50_000


class Experiment(NamedTuple):
    name: str
    option: str
    source: str


def group_options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def choose_experiment(given: str, config_dir: str | None) -> Experiment:
    """A user's file is registered with Hydra, as an option of the experiment group."""
    folders = [user_path(config_dir) / "experiment", user_path(config_dir)] if config_dir else []
    if config_dir is not None and not os.path.isdir(user_path(config_dir)):
        raise InputError(f"--config-dir {config_dir} is not a folder.")
    path = _find(given, folders)
    if path is None and given in group_options("experiment"):
        return Experiment(given, given, f"experiment={given}")
    path = path or _find(given, [Path(), Path("experiment"), Path("conf/experiment")])
    if path is None:
        raise InputError(
            f"Unknown experiment {given!r}. Choose from {', '.join(group_options('experiment'))}, "
            "or give the path of your own YAML file."
        )
    node = _load(path)
    ConfigStore.instance().store(group="experiment", name="_own", node=node, package="_global_")
    return Experiment(path.stem, "_own", str(path))


def _find(given: str, folders: list[Path]) -> Path | None:
    endings = ("", ".yaml", ".yml")
    paths = (folder / user_path(given + ending) for folder in folders for ending in endings)
    return next(filter(os.path.isfile, paths), None)


def _load(path: Path) -> DictConfig:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
        if len(content) > _MAX_BYTES or _too_many_nodes(yaml.safe_load(text)):
            raise ValueError(f"it is over {_MAX_BYTES:,} bytes or {_MAX_NODES:,} values")
        if not isinstance(yaml.safe_load(text), dict | None):
            raise ValueError("it must be lines of `key: value`, such as `n: [10, 50]`")
        node = OmegaConf.create(text)
    except (OSError, ValueError, RecursionError, yaml.YAMLError, OmegaConfBaseException) as error:
        raise InputError(f"Cannot read {path}: {' '.join(str(error).split())}.") from None
    assert isinstance(node, DictConfig)
    return _checked(node, path)


def _too_many_nodes(document: Any) -> bool:
    """YAML aliases let a short file stand for an enormous one."""
    waiting = [document]
    for _ in range(_MAX_NODES):
        if not waiting:
            return False
        node = waiting.pop()
        if isinstance(node, dict | list):
            waiting.extend(node.values() if isinstance(node, dict) else node)
        if len(waiting) > _MAX_NODES:
            break
    return True


def _checked(node: DictConfig, path: Path) -> DictConfig:
    known = ["defaults", *(field.name for field in fields(SweepConfig))]
    for key, value in node.items_ex(resolve=False):
        if key not in known:
            raise InputError(f"{path}: {unknown_key(str(key), str(value), known)}")
        if key == "cluster" and isinstance(value, str):
            raise InputError(
                f"{path}: choose the cluster with `defaults: [override /cluster: {value}]`."
            )
    return node
