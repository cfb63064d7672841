"""The problem restated for kernels.

`inequalities` takes any problem, and is what rules work on. `knapsack` is for rows with no negative
entry (`scope`), and `side_rows` holds the others sparsely. `standard_form` builds the two, and the
native solver works on them.
"""
