#!/usr/bin/env python3
"""Measure speed, memory and coverage. Run with --help for the suites."""

import sys

from pipeline.benchmarks import main

if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
