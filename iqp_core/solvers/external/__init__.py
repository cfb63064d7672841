"""The general solvers `scip`, `highs` and `gurobi`, and what they share.

`process` runs a solver where it can be stopped. `scaling` and `rows` restate the problem so that
tolerances do no harm, `box` and `rays` deal with wide and endless ranges, and `checking` and `ties`
decide what to believe.
"""
