# @package _global_
# Tables 1 and 2 of Sah and Varma: their twelve sizes, under each reading of their generator.
family: [printed, general, separable]
pairs:
  - {n: 10, m: [2, 3, 5, 10]}
  - {n: 50, m: [2, 5, 10, 50]}
  - {n: 100, m: [1, 2, 50, 100]}
correlation: [0, 1]
replicates: 15
# The tables hold rates only. Add solver=auto for optima and solving times.
solver: none
