"""Which stored results may belong to a user's function as it is now.

Results are stored under a key. That is the digest of the code that first gave them, with a suffix
if the same code has behaved otherwise before. The journal notes the digests that a key stands for.
"""

import itertools
import json
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from pipeline.cells import Generated
from pipeline.request import Request
from pipeline.storage.journal import Journal
from pipeline.user_code.parcel import Digests
from pipeline.variants import links

_PYTHON = "{}.{}".format(*sys.version_info)


class Match(Enum):
    """How a key's code compares with the present code."""

    SAME = auto()
    # By a digest of journal format 2, which overlooked some edits.
    PROBABLY = auto()
    # The digests differ, but they would even without an edit.
    UNKNOWN = auto()
    NEW = auto()


class Candidate(NamedTuple):
    key: str
    match: Match


@dataclass
class CodeVersion:
    """`digests` are by version of Python. One from journal format 2 is empty text."""

    digests: dict[str, str] = field(default_factory=dict)
    is_random: bool = False


class CodeVersions:
    def __init__(self, journal: Journal) -> None:
        self._current: dict[str, str] = journal.fact("own_code", {})
        stored = journal.fact("code_versions")
        self._versions: dict[str, dict[str, CodeVersion]] = {}
        for name, versions in (stored or {}).items():
            self._versions[name] = {key: CodeVersion(**each) for key, each in versions.items()}
        if stored is None and self._current:
            python = journal.fact("versions")["python"].rpartition(".")[0]
            for name, key in (*self._current.items(), *_keys_in_use(journal)):
                self._versions.setdefault(name, {})[key] = CodeVersion({python: ""})

    def candidates(self, name: str, digests: Digests, can_be_checked: bool) -> list[Candidate]:
        """The likeliest first. The last is a key that has no results."""
        versions, current, found = self._versions.get(name, {}), self._current.get(name), []
        for key in sorted(versions, key=lambda key: key != current):
            known = versions[key].digests
            is_released = not any(known.values())
            is_comparable = _PYTHON in known and not (is_released and digests.released is None)
            if digests.current in known.values():
                found.append(Candidate(key, Match.SAME))
            elif is_released and key in (digests.released or ()):
                found.append(Candidate(key, Match.PROBABLY))
            elif key == current and can_be_checked and not is_comparable:
                found.append(Candidate(key, Match.UNKNOWN))
        keys = (digests.current + (f"-{k}" if k > 1 else "") for k in itertools.count(1))
        return [*found, Candidate(next(key for key in keys if key not in versions), Match.NEW)]

    def likeliest(self, request: Request, digests: dict[str, Digests]) -> Request:
        """With the keys that hold unless the user's code is found to behave otherwise."""
        solvers = {name for label in request.work.solvers for name in links(label)}
        keys = {
            name: self.candidates(name, each, name not in solvers)[0].key
            for name, each in digests.items()
        }
        return request.with_code(keys)

    def is_random(self, name: str, key: str) -> bool:
        return self._versions.get(name, {}).get(key, CodeVersion()).is_random

    def adopt(self, name: str, key: str, digest: str, is_random: bool = False) -> None:
        version = self._versions.setdefault(name, {}).setdefault(key, CodeVersion())
        version.digests[_PYTHON] = digest
        version.is_random |= is_random

    def describe(self, names: set[str]) -> dict[str, Any]:
        """The dataset's attributes. Two digests name the same code if one is the other's alias."""
        code, aliases = {}, {}
        for name, key in (item for item in self._current.items() if item[0] in names):
            digests = [*filter(None, self._versions[name][key].digests.values())]
            code[name] = key if "-" in key else (digests or [key])[-1]
            aliases[name] = [] if "-" in key else sorted({key, *digests} - {code[name]})
        return {
            "own_code": code,
            "own_code_aliases": {name: others for name, others in aliases.items() if others},
            "own_code_random": [name for name in code if self.is_random(name, self._current[name])],
        }

    def to_plain(self) -> dict[str, Any]:
        versions = self._versions.items()
        return {name: {key: asdict(v) for key, v in each.items()} for name, each in versions}


def _keys_in_use(journal: Journal) -> Iterator[tuple[str, str]]:
    for label in journal.stored_labels():
        yield from (link.partition("@")[::2] for link in links(label) if "@" in link)
    for cell in (key for key in journal.extents() if key.startswith("[")):
        if (generated := Generated.from_plain(json.loads(cell))).code:
            yield generated.family, generated.code
