"""Made-up records, and a journal that holds them."""

from pipeline.cells import Generated
from pipeline.record import Record, Reduced, Shape, Solved
from pipeline.request import Action, Request, Work
from pipeline.storage import folder
from pipeline.storage.provenance import record_command

CELL = Generated.from_plain(["general", 10, 2, 0, 0.0, 5.0])
WORK = Work(("paper",), ("auto",), 5.0, False)


def cell_with(**values):
    return Generated(CELL.family, CELL.values | values)


def solved_record(**failures):
    return Record(
        Shape(10, 2, False),
        {"paper": Reduced(6, 0.1, {"a_rule": 4}, "print")},
        [Solved("paper", "auto", 5.0, "optimal", -3.0, -3.0, 0.2, 7, 2)],
        {Action(action, "paper"): reason for action, reason in failures.items()},
    )


def store(out, replicates, records):
    request = Request(replicates, 0, WORK)
    with folder.writing(out) as journal:
        record_command(journal, request, "a command", {})
        journal.save((CELL.key, replicate, record) for replicate, record in records.items())
    return request
