import os
import signal
import subprocess
import sys
import warnings
from contextlib import closing

import numpy as np
import pytest

from pipeline.record import REJECTED, Record
from pipeline.request import Action
from pipeline.storage import folder
from pipeline.storage import publish as publishing
from pipeline.storage.journal import Journal
from pipeline.storage.republishing import Publisher
from tests.support.processes import ROOT
from tests.support.records import CELL, cell_with, solved_record, store
from tests.support.sweeps import results

pytestmark = pytest.mark.any_python
KILLED_WHILE_PUBLISHING = """
import os, pathlib, sys
from pipeline.storage import folder, publish
publish._exchange = lambda *_: os.kill(os.getpid(), 9)
out = pathlib.Path(sys.argv[1])
with folder.writing(out) as journal:
    publish.publish(out, journal.request())
"""


def test_each_state_of_an_instance_is_told_apart(tmp_path):
    out = tmp_path / "odd name ?#%20"
    failures = {Action("reduce", "paper"): "why", Action("solve", "paper", "auto"): "why"}
    records = {0: solved_record(), 1: Record(failures=failures), 2: solved_record(verify=REJECTED)}
    publishing.publish(out, store(out, {CELL: 4, cell_with(n=20): 1}, records))
    dataset = results(out).squeeze()
    assert dataset.status.values.tolist() == [
        ["optimal", "failed", "failed", "pending"],
        ["pending", "not_requested", "not_requested", "not_requested"],
    ]
    small = dataset.sel(n=10)
    assert small.reduce_status.values.tolist() == ["done", "failed", "failed", "pending"]
    assert small.failure.values.tolist() == ["", "why", REJECTED, ""]
    np.testing.assert_array_equal(small.dominated_rate, [0.4, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(small.objective, [-3, np.nan, np.nan, np.nan])
    assert small.removed_by.sel(replicate=0, rule="a_rule") == 4


def test_an_abandoned_request_leaves_only_its_results(out):
    store(out, {CELL: 1_000, cell_with(n=5_000): 1_000}, {0: solved_record()})
    publishing.publish(out, store(out, {cell_with(n=20): 2}, {}))
    assert results(out).status.squeeze().values.tolist() == [
        ["optimal", "not_requested"],
        ["pending", "pending"],
    ]


def test_a_kill_while_publishing_leaves_the_earlier_dataset_whole(out):
    publishing.publish(out, store(out, {CELL: 1}, {0: solved_record()}))
    before = results(out)
    request = store(out, {CELL: 2}, {1: solved_record()})
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_PUBLISHING, out], cwd=ROOT)
    assert killed.returncode == -signal.SIGKILL
    assert results(out).identical(before)
    publishing.publish(out, request)
    assert (results(out).status == "optimal").sum() == 2
    assert not [name for name in os.listdir(out) if name.startswith(".results")]


def test_publishing_works_where_folders_cannot_be_swapped(out, monkeypatch):
    monkeypatch.setattr(publishing, "_exchange", lambda *_: False)
    for count in (1, 2):
        publishing.publish(out, store(out, {CELL: count}, {}))
        assert results(out).sizes["replicate"] == count


def test_the_journals_first_format_stays_readable(out):
    text = '[[10,2,false],{"paper":[6,0.1,{"a_rule":4},"print",false]},'
    text += (
        '[["paper","auto",5.0,"optimal",-3.0,-3.0,0.2,7,2,false]],[[["verify","paper",""],"x"]]]'
    )
    assert Record.from_json(text) == solved_record(verify="x")
    store(out, {CELL: 1}, {0: solved_record()})
    with closing(Journal(out / folder.JOURNAL)) as journal:
        assert journal.extents() == {'["general", 10, 2, 0, 0.0, 5.0]': 1}


def test_the_callers_warnings_are_not_left_silenced(out):
    filters = list(warnings.filters)
    with Publisher(out):
        warnings.simplefilter("ignore")
    assert warnings.filters == filters
