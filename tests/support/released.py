"""What the first release stored. `tests/released/record.py` made the archive."""

import tarfile
from pathlib import Path


def unpack(folder):
    with tarfile.open(Path(__file__).parents[1] / "released" / "bbadad0.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder
