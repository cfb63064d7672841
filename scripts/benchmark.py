#!/usr/bin/env python3
"""Measure speed, memory and coverage. Run with --help for the suites."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks import main

if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
