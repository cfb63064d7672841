"""What the SCIP, HiGHS and Gurobi back ends share.

`process` runs a solver where it can be stopped. `scaling` and `rows` restate the problem so that
tolerances do no harm, `rays` proves it unbounded, and `checking` decides what to believe.
"""
