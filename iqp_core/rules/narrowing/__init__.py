"""The rule `narrowing`: bound tightening by the RLT bound, against an incumbent.

The removals of `rules=full` are released, so it has a primal search, an LP and an exact odd-cycle
separator of its own. The solver's, which are faster and may be tuned, could not stand in for them.
"""
