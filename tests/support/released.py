"""What each release stored. `tests/released/record.py` made the archives."""

import tarfile
from pathlib import Path

FIRST, SECOND, THIRD = RELEASES = ("bbadad0", "35722b8", "4b6604c")


def unpack(folder, release=FIRST):
    with tarfile.open(Path(__file__).parents[1] / "released" / f"{release}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder
