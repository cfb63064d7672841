"""The problem restated for kernels.

`inequalities` takes any problem, and is what rules work on. `knapsack` is for rows with no negative
entry (`scope`), is built by `standard_form`, and is what heuristics and the native solver work on.
"""
