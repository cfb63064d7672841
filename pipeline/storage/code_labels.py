"""Keep apart what different versions of a user's function gave.

In the journal, the name of such a function carries the digest of its code, as in mylab.mine@3fa2.
Readers see only the current version's results, under plain names. The others wait, and are
current again if the edit is undone.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from pipeline.record import Record
from pipeline.variants import Variant, links


@dataclass(frozen=True)
class CodeLabels:
    """`code` has the current digest of each function."""

    code: dict[str, str]

    def stored(self, label: str) -> str:
        names = (f"{n}@{self.code[n]}" if n in self.code else n for n in links(label))
        return _renamed(label, names)

    def is_current(self, *labels: str) -> bool:
        return all(self.stored(plain(label)) == label for label in labels)

    def read(self, stored: Record) -> Record:
        return stored.select(self.is_current).relabelled(plain)

    def write(self, record: Record, earlier: Record) -> Record:
        """The record to store in place of `earlier`."""
        waiting = earlier.select(lambda *labels: not self.is_current(*labels))
        current = record.relabelled(self.stored)
        return Record(
            record.shape,
            waiting.reductions | current.reductions,
            waiting.solves + current.solves,
            waiting.failures | current.failures,
        )


def plain(label: str) -> str:
    return _renamed(label, (name.partition("@")[0] for name in links(label)))


def _renamed(label: str, names: Iterable[str]) -> str:
    return "+".join(names) + label.removeprefix(Variant.of(label).name)
