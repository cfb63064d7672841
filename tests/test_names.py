import re
from collections import Counter

from tests.support.processes import ROOT


def test_no_two_classes_share_a_name():
    files = [
        file for package in ("iqp_core", "pipeline") for file in (ROOT / package).rglob("*.py")
    ]
    names = Counter(n for f in files for n in re.findall(r"^class (\w+)", f.read_text(), re.M))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []
