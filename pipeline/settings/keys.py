"""Give the value of any key its declared type, ready for OmegaConf."""

import re
from keyword import iskeyword
from typing import Any, get_type_hints

from iqp_core import InputError
from pipeline.schema import RESERVED_NAMES
from pipeline.settings import schema, values
from pipeline.settings.arguments import Quoted
from pipeline.settings.axes import AXES

CLUSTER_SCHEMAS = {
    "local": schema.LocalConfig,
    "address": schema.AddressConfig,
    "jobqueue": schema.JobQueueConfig,
}
DECLARED = get_type_hints(schema.SweepConfig) | {
    f"cluster.{name}": declared
    for node in CLUSTER_SCHEMAS.values()
    for name, declared in get_type_hints(node).items()
}
_OTHER_KEYS = ("experiment", "defaults", "hydra", "client", "config_dir", "quiet")
_TIMES = ("time_limit", "hang_limit", "cluster.timeout")
_QUOTED_LIST = 'each entry in quotes, as in ["--qos=long", "--exclusive"]'
_READERS: dict[type, Any] = {int: values.whole_number, float: values.number, bool: values.truth}


def may_be_parameter(key: str) -> bool:
    """Whether a key that is not the sweep's own could be a family's."""
    is_name = key.isidentifier() and not iskeyword(key) and not key.startswith("_")
    return is_name and key not in (*DECLARED, *_OTHER_KEYS, *RESERVED_NAMES)


def is_qualified(key: str) -> bool:
    """Whether it names a parameter after its owner, as gurobi.Presolve and peel.depth do."""
    owner = key.partition(".")[0]
    return bool(re.fullmatch(r"\w+\.[\w./-]+", key)) and owner not in ("cluster", *_OTHER_KEYS)


def typed_value(key: str, given: Any, interpolating: bool = False) -> Any:
    """`given` is text as it was typed, or from a file also None, or lists and mappings of text.

    With `interpolating`, ${...} is left for OmegaConf to fill in.
    """
    if interpolating and isinstance(given, str) and "${" in given:
        return str(given)
    value = plain_value(key, given)
    escape = str if interpolating else _literal
    return values.map_leaves(lambda leaf: escape(leaf) if isinstance(leaf, str) else leaf, value)


def plain_value(key: str, given: Any) -> Any:
    declared = DECLARED.get(key, Any)
    kinds = getattr(declared, "__args__", (declared,))
    if _is_null(given, kinds) and (type(None) in kinds or key in ("pairs", "models", "heuristics")):
        return None
    if key not in DECLARED and (isinstance(given, Quoted) or not isinstance(given, str)):
        # OmegaConf forgets what stood in quotes, so a parameter's values are settled here.
        return values.map_leaves(values.as_value, given if isinstance(given, list) else [given])
    if given is None or (isinstance(given, str) and not given.strip()):
        raise InputError(f"{key}= has no value. Give one, or leave the key out.")
    if key in AXES or key not in DECLARED:
        # Axes get their own types later, but `out: n${n}` needs the numbers now.
        return values.map_leaves(values.as_number, given)
    if key == "pairs":
        parsed = values.parse_value(key, given) if isinstance(given, str) else given
        return values.map_leaves(values.as_value, parsed)
    if declared == list[str] and isinstance(given, str):
        is_list = given.startswith("[") and not isinstance(given, Quoted)
        return values.parse_value(key, given, _QUOTED_LIST) if is_list else [given]
    if key in ("models", "heuristics") or declared == list[str]:
        return given
    if not isinstance(given, str):
        raise InputError(f"{key} is not an axis: give one value, not a list or a mapping.")
    if str in kinds:
        return given
    return (values.seconds if key in _TIMES else _READERS[kinds[0]])(key, given)


def _is_null(given: Any, kinds: tuple[Any, ...]) -> bool:
    if not isinstance(given, str) or isinstance(given, Quoted):
        return given is None
    # A folder may be called none.
    return given.lower() == "null" or (given.lower() == "none" and kinds[0] in (int, float))


def _literal(text: str) -> str:
    """Keep OmegaConf from reading an interpolation into a user's text."""
    *pieces, last = text.split("${")
    # Backslashes in front of ${ escape each other, so they are doubled.
    escaped = (piece + "\\" * (len(piece) - len(piece.rstrip("\\")) + 1) for piece in pieces)
    return "${".join((*escaped, last))
