"""Merging and eliminating binary variables that are in no row.

With signs s = 2x − 1 the objective is Σ w_uv·s_u·s_v on a graph. Node 0 is the apex, whose sign is
1 and whose edges hold the linear terms. Weights are whole numbers, so nothing is rounded.
"""
