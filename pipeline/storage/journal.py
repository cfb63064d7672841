"""The journal: an SQLite file that holds every result, and from which all else is rebuilt."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from iqp_core import InputError
from pipeline.record import Record
from pipeline.request import Request
from pipeline.storage.code_labels import CodeLabels, plain
from pipeline.variants import links

JOURNAL_VERSION = 4
_APPLICATION_ID = int.from_bytes(b"IQPS")
_PAGE = 1_000
_TABLES = f"""
BEGIN;
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE labels (axis TEXT, label TEXT, PRIMARY KEY (axis, label));
CREATE TABLE records (cell TEXT, replicate INTEGER, record TEXT, PRIMARY KEY (cell, replicate));
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {JOURNAL_VERSION};
COMMIT;
"""


class Journal:
    """One connection, for one thread. With no path it is an empty journal in memory.

    SQLite's rollback mode is kept, since write-ahead logging does not work on network file systems.
    There a reader holds up the writer, so records are read a page at a time.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._database = sqlite3.connect(path or ":memory:", timeout=600)
        try:
            self._check_format(path)
            self._labels = CodeLabels(self.fact("own_code", {}))
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    @property
    def code(self) -> dict[str, str]:
        """The digest of each own function whose results are read and written."""
        return self._labels.code

    def follow(self, code: dict[str, str]) -> None:
        """Take these versions as the current ones, for this connection."""
        self._labels = CodeLabels(self.code | code)

    def upgrade(self) -> None:
        """Records stay as they are: those of earlier formats lack only their last fields."""
        self._database.execute(f"PRAGMA user_version = {JOURNAL_VERSION}")

    def fact(self, name: str, default: Any = None) -> Any:
        row = self._database.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return default if row is None else json.loads(row[0])

    def set_facts(self, **facts: Any) -> None:
        rows = [(name, json.dumps(value)) for name, value in facts.items()]
        with self._database:
            self._database.executemany("REPLACE INTO facts VALUES (?, ?)", rows)

    def request(self) -> Request | None:
        """What the latest command asked for."""
        stored = self.fact("request")
        return Request.from_plain(stored) if stored else None

    def labels(self, axis: str) -> set[str]:
        """The values of `rules`, `solver` or `rule` that occur in some record."""
        rows = self._database.execute("SELECT label FROM labels WHERE axis = ?", (axis,))
        return {plain(label) for (label,) in rows if self._labels.is_current(label)}

    def stored_labels(self) -> set[str]:
        """On any axis, and with the key of each own function, whether it is current or not."""
        return {label for (label,) in self._database.execute("SELECT label FROM labels")}

    @property
    def is_empty(self) -> bool:
        return self._database.execute("SELECT 1 FROM records").fetchone() is None

    def extents(self) -> dict[str, int]:
        """For the key of each cell with a record, one more than its last replicate."""
        return dict(
            self._database.execute("SELECT cell, MAX(replicate) + 1 FROM records GROUP BY 1")
        )

    def look_up(self, instances: Iterable[tuple[str, int]]) -> list[Record]:
        """The record, empty if there is none, for each cell's key and replicate."""
        return [self._current(record) for record in self._as_stored(instances)]

    def _current(self, stored: Record) -> Record:
        return self._labels.read(stored) if self.code else stored

    def _as_stored(self, instances: Iterable[tuple[str, int]]) -> list[Record]:
        query = "SELECT record FROM records WHERE cell = ? AND replicate = ?"
        # One transaction takes the file's lock once, which on a network file system is slow.
        with self._database:
            self._database.execute("BEGIN")
            rows = [self._database.execute(query, instance).fetchone() for instance in instances]
        return [Record() if row is None else Record.from_json(row[0]) for row in rows]

    def records(self, key: str, count: int) -> Iterator[tuple[int, Record]]:
        """The stored records among a cell's first `count` replicates, in order."""
        for start in range(0, count, _PAGE):
            page = self._database.execute(
                "SELECT replicate, record FROM records "
                "WHERE cell = ? AND replicate >= ? AND replicate < ? ORDER BY replicate",
                (key, start, min(start + _PAGE, count)),
            ).fetchall()
            for replicate, text in page:
                yield replicate, self._current(Record.from_json(text))

    def mentioning(self, text: str) -> list[tuple[str, int, Record]]:
        """A page of the records with this text in a failure, each with its cell and replicate."""
        query = "SELECT cell, replicate, record FROM records WHERE instr(record, ?) LIMIT ?"
        rows = self._database.execute(query, (text, _PAGE)).fetchall()
        return [(key, k, self._current(Record.from_json(record))) for key, k, record in rows]

    def save(self, records: Iterable[tuple[str, int, Record]]) -> None:
        """Commit records, all or none, each under its cell's key and its replicate."""
        rows = []
        labels: set[tuple[str, str]] = set()
        records = list(records)
        earlier = iter(self._as_stored(entry[:2] for entry in records) if self.code else ())
        for key, replicate, record in records:
            if self.code:
                record = self._labels.write(record, next(earlier))
            rows.append((key, replicate, record.to_json()))
            labels.update(_labels(record))
        with self._database:
            self._database.executemany("REPLACE INTO records VALUES (?, ?, ?)", rows)
            self._database.executemany("INSERT OR IGNORE INTO labels VALUES (?, ?)", labels)

    def _check_format(self, path: Path | None) -> None:
        try:
            (tables,) = self._database.execute("SELECT COUNT(*) FROM sqlite_master").fetchone()
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{path} is damaged or is not a sweep's journal ({error}). "
                "Restore it from a copy, or choose another folder with out=."
            ) from None
        if not tables:
            self._database.executescript(_TABLES)
        if self._database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(f"{path} is not a sweep's journal. Choose another folder with out=.")
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if version > JOURNAL_VERSION:
            raise InputError(
                f"{path} has format {version}, and this iqp-sweep reads up to {JOURNAL_VERSION}. "
                "Upgrade iqp-sweep, or choose another folder with out=."
            )


def _labels(record: Record) -> Iterator[tuple[str, str]]:
    for rules, reduced in record.reductions.items():
        yield "rules", rules
        for rule in reduced.removed_by:
            # A user's rule is named as in its rule set, with the version.
            yield "rule", next((name for name in links(rules) if plain(name) == rule), rule)
    for solved in record.solves:
        yield "solver", solved.solver
    for step in record.failures:
        yield "rules", step.rules
        if step.solver:
            yield "solver", step.solver
