"""Read YAML with every value left as text. YAML's own types make 010 eight, and 1.10 1.1."""

import codecs
from pathlib import Path
from typing import Any

import yaml

from iqp_core import InputError
from pipeline.settings.arguments import Quoted

_MAX_BYTES = 1_000_000
_MAX_NODES = 50_000
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    def construct_text(self, node: Any) -> str:
        text = str(self.construct_scalar(node))
        if "\ufffd" in text:
            raise ValueError(f"line {node.start_mark.line + 1} is not UTF-8. Save it as UTF-8")
        return Quoted(text) if node.style else text

    def flatten_mapping(self, node: Any) -> None:
        seen = set()
        for key, value in node.value if not hasattr(node, "is_checked") else ():
            # The command line's {n:10}, which YAML takes for one word.
            if node.flow_style and value.value == "" and ":" in key.value and not key.style:
                key.value, value.value = key.value.split(":", 1)
                value.tag = f"{_TAG}str"
            if str(key.value) in seen:
                raise ValueError(f"line {key.start_mark.line + 1} gives {key.value} a second time")
            seen.add(str(key.value))
        # Merging brings in keys that may repeat.
        node.is_checked = True
        super().flatten_mapping(node)


for _kind in ("str", "int", "float", "bool", "timestamp", "value"):
    _Loader.add_constructor(_TAG + _kind, _Loader.construct_text)


def read_yaml(path: Path) -> dict[Any, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
        if len(content) > _MAX_BYTES or _too_many_nodes(document := yaml.load(text, _Loader)):
            raise ValueError(f"it is over {_MAX_BYTES:,} bytes or {_MAX_NODES:,} values")
        if not isinstance(document, dict | None):
            raise ValueError("it must be lines of `key: value`, such as `n: [10, 50]`")
    except (OSError, ValueError, RecursionError, yaml.YAMLError) as error:
        raise InputError(f"Cannot read {path}: {' '.join(str(error).split())}.") from None
    return document or {}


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
