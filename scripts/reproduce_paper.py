#!/usr/bin/env python3
"""Recompute the paper's examples, tables and figures into outputs/reproduction."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from pipeline.__main__ import main

if __name__ == "__main__":
    sys.exit(main(["reproduce_paper", *sys.argv[1:]]))
