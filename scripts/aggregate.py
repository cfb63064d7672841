#!/usr/bin/env python3
"""Print or export statistics of stored sweeps: the same as `python -m pipeline aggregate`."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from pipeline.__main__ import main

if __name__ == "__main__":
    sys.exit(main(["aggregate", *sys.argv[1:]]))
