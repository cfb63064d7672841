"""Find an experiment: one of conf/experiment, or a user's own YAML file."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from iqp_core import SOLVERS, InputError
from pipeline.settings.arguments import unknown_key, user_path
from pipeline.settings.keys import DECLARED, is_qualified, may_be_parameter, typed_value
from pipeline.settings.yaml_text import read_yaml
from pipeline.wording import log

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf/ inside the package; a checkout has it beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
_MAX_FILES = 100


class Experiment(NamedTuple):
    name: str
    option: str
    source: str
    # Each key that it sets, with the file that does, and what that gives it.
    keys: dict[str, tuple[str, Any]]
    folder: Path | None = None


def group_options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def choose_experiment(given: str, config_dir: str | None) -> Experiment:
    folders = [user_path(config_dir) / "experiment", user_path(config_dir)] if config_dir else []
    if config_dir is not None and not os.path.isdir(user_path(config_dir)):
        raise InputError(f"--config-dir {config_dir} is not a folder.")
    path = _find(given, folders)
    if path is None and given in group_options("experiment"):
        return Experiment(given, given, f"experiment={given}", _keys_of_ours(given))
    path = path or _find(given, [Path(), Path("experiment"), Path("conf/experiment")])
    if path is None:
        raise InputError(
            f"Unknown experiment {given!r}. Choose from {', '.join(group_options('experiment'))}, "
            "or give the path of your own YAML file."
        )
    files = _Files()
    return Experiment(path.stem, files.register(path, ()), str(path), files.keys, path.parent)


def cluster_option(name: str) -> str:
    options = group_options("cluster")
    if name not in options:
        hint = f"cluster=address cluster.address={name}" if ":" in name else ", ".join(options)
        raise InputError(f"Unknown cluster {name!r}. Use {hint}.")
    return name


def _find(given: str, folders: list[Path]) -> Path | None:
    endings = ("", ".yaml", ".yml")
    paths = (folder / user_path(given + ending) for folder in folders for ending in endings)
    return next(filter(os.path.isfile, paths), None)


def _keys_of_ours(name: str) -> dict[str, tuple[str, Any]]:
    document = read_yaml(CONF / "experiment" / f"{name}.yaml")
    return {key: (f"experiment={name}", given) for key, given in document.items()}


class _Files:
    """Makes a file, and those it builds on, options of Hydra's experiment group."""

    def __init__(self) -> None:
        self.keys: dict[str, tuple[str, Any]] = {}
        self._paths: list[Path] = []

    def register(self, path: Path, users: tuple[Path, ...]) -> str:
        """Returns its option. `users` are the files that build on it."""
        option = f"_own{len(self._paths)}"
        self._paths.append(path)
        if len(self._paths) > _MAX_FILES:
            raise InputError(f"{self._paths[0]} builds on over {_MAX_FILES} files. Use fewer.")
        document = read_yaml(path)
        if not document:
            log.warning(f"Warning: {path} sets no key, so the defaults apply.")
        defaults = document.pop("defaults", None) or []
        defaults = [
            self._default(entry, path, (*users, path.resolve()))
            for entry in (defaults if isinstance(defaults, list) else [defaults])
        ]
        try:
            node = _node(document, defaults)
            ConfigStore.instance().store(option, OmegaConf.create(node), "experiment", "_global_")
        except (InputError, OmegaConfBaseException) as error:
            raise InputError(f"{path}: {str(error).splitlines()[0]}") from None
        self.keys |= {key: (str(path), given) for key, given in _dotted(document)}
        return option

    def _default(self, entry: Any, path: Path, users: tuple[Path, ...]) -> Any:
        if isinstance(entry, dict):
            return {str(group): name and str(name) for group, name in entry.items()}
        if entry == "_self_":
            return "_self_"
        name = str(entry).removeprefix("/experiment/").removesuffix("@_here_")
        sibling = _find(name, [path.parent])
        if sibling and sibling.resolve() not in users:
            return self.register(sibling, users)
        if is_ours := (stem := name.removesuffix(".yaml")) in group_options("experiment"):
            self.keys |= _keys_of_ours(stem)
        if is_ours or name.startswith("/cluster/"):
            return str(entry)
        fault = "leads back to it in a circle" if sibling else "is no file beside it"
        raise InputError(
            f"{path}: {name!r} under `defaults` {fault}. Give the path of another experiment file "
            f"from this one's folder, or one of {', '.join(group_options('experiment'))}."
        )


def _node(document: dict[Any, Any], defaults: list[Any]) -> dict[str, Any]:
    node: dict[str, Any] = {}
    for key, given in _dotted(document):
        group, _, name = key.rpartition(".")
        if key == "cluster":
            defaults = [*defaults, {"override /cluster": cluster_option(str(given))}]
        elif is_qualified(key):
            continue
        elif key not in DECLARED and not may_be_parameter(key):
            raise unknown_key(key, str(given), ["defaults", *DECLARED])
        elif name in (section := node.setdefault(group, {}) if group else node):
            raise InputError(f"{key} is given twice. Give it once.")
        else:
            section[name] = typed_value(key, given, interpolating=True)
    return node | ({"defaults": defaults} if defaults else {})


def _dotted(document: dict[Any, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if key in ("cluster", *SOLVERS) and isinstance(
            value, dict if key in SOLVERS else dict | None
        ):
            yield from ((f"{key}.{name}", item) for name, item in (value or {}).items())
        else:
            yield str(key), value
