"""`precision=`: give more replicates to the cells whose interval is still too wide."""

from dataclasses import replace

import numpy as np

from pipeline import statistics
from pipeline.request import Request
from pipeline.storage.journal import Journal


def extend(journal: Journal, request: Request, precision: float, max_replicates: int) -> Request:
    """The next round's request, or an equal one when every cell may stop.

    Only the replicates that `request` covers are looked at, however many are stored. So a resumed
    sweep takes the same decisions as an undisturbed one.
    """
    rule_sets = [rules for rules in request.work.rules if rules != "none"]
    needed = {}
    for cell, count in request.replicates.items():
        rates = np.full((count, len(rule_sets)), np.nan)
        for replicate, record in journal.records(cell.key, count):
            rates[replicate] = [record.dominated_rate(rules) for rules in rule_sets]
        needed[cell] = int(statistics.replicates_needed(rates, precision, max_replicates))
    return replace(request, replicates=needed)
