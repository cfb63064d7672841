"""Every number that decides which method gets the time. Work is in rough nanoseconds.

The tree starts alone, for its head start. A method joins once its wait is over, unless the tree is
nearly done. Methods with a weight have quick nodes, and divide one share by their weights. Any
other has a trial, and then a share by the square of how much of the gap its dual bound closes.
"""

# A slice is an eighth of the work so far, so that easy problems end early. It also costs a trip
# through Python, which very short ones would not repay.
SHORTEST_SLICE, WORK_PER_SLICE = 2e5, 1e4
# The tree's head start for each entry of Q, over the square of the rows: with few it needs no help.
HEAD_START = 1000
# The local search has so many scans first, then a large share while points are easy to improve.
OPENING_SCANS, EARLY_HEURISTIC, EARLY_WORK, LATE_HEURISTIC = 100, 0.15, 1e8, 0.02
# The annealer joins after so much work, and so much more for each entry of the data.
ANNEALER_WAIT, ANNEALER_WAIT_PER_ENTRY = 3e7, 300
# Its share lies between these. It nears the greater as the search grows long, unless the gap is
# narrow, or many of its runs have hit the best value, or none has.
LEAST_ANNEALING, ANNEALING = 0.03, 0.6
LONG_SEARCH, WIDE_GAP, MANY_HITS, OUTDONE = 1e9, 0.05, 6, 0.2
# With more side rows than this, what ignores them is of no use.
FEW_SIDE_ROWS = 10
# With more units than this, one dive can creep for ever, so several take turns if memory allows.
WIDE_UNITS, MOST_DIVES, DIVES_TIMES_ENTRIES = 2000, 128, 1e7

# Weights beside the tree's 1. The specialists usually win where they apply.
SPECIALIST_WEIGHT, CONVEX_WEIGHT = 8, 30
# Enumeration by cardinality grows with the units: (at most so many, weight). It gains little from
# one row or a separable objective.
CARDINALITY_WEIGHTS, CARDINALITY_LEAST_WEIGHT = ((24, 12), (48, 2), (float("inf"), 0.3)), 0.25

# In multiples of a method's first bound: its trial, and its wait. Those that often end a solve at
# the root wait least, and all wait long where upper bounds do not bind, which suits the tree.
TRIAL, LONG_WAIT = 2.0, 5.0
UNEVEN_WAIT, CYCLES_WAIT, SDP_WAIT, RLT_WAIT = 0.1, 0.25, 1.0, 2.5
# After this share of its trial, it ends if the best gap is below this share of its own.
SHORT_TRIAL, HOPELESS = 0.1, 0.05
# Upper bounds bind if they stop the typical item at less than this share of any row.
WELL_SHORT = 0.4
# A method also waits while the tree needs less than this multiple of its trial.
WORTH_A_TRIAL = 3.0
# Asking costs a pass over the data, so it is done when the work has grown by this factor.
ASKING = 1.3

# Beside 1 for the best bound. A weak method keeps a little, since it may yet be the one to finish,
# and one on trial has much, so that its verdict comes soon.
LEAST_SHARE, TRIAL_SHARE = 0.06, 8.0
# A tree that needs less than NEAR times the stronger methods' work gets up to NEAREST² shares. Its
# guess is never below LEAST_LEFT of its work so far, because depth-first guesses are hopeful.
NEAR, NEAREST, LEAST_LEFT = 1.5, 5.0, 0.5
# One tree gives way to another that needs this many times less.
FAR_BEHIND = 2.0
# After so much work, or beside a stronger method, a tree is held to its guess within this factor.
SETTLED, LEEWAY = 1e8, 1.5

# Sizes beyond which a method's steps are too long, or its memory too large.
MOST_SDP_VARIABLES, MOST_CYCLE_PAIRS, MOST_RLT_ENTRIES, WIDEST_RLT_RANGE = 1000, 3e5, 3e7, 1000
MOST_ITEMS, LARGEST_CAPACITY = 1500, 3e7
# With no positive product no cycle is odd, so the cycle LP pays only with few pairs a variable.
FEW_PAIRS = 5
# With more products a variable than this, cycles leave many times the gap of the SDP.
MOST_CYCLE_DEGREE = 35
