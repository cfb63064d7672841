defaults:
  - schema
  - _self_
  - cluster: local
  - experiment: default

family: [general, separable]
n: [10, 50, 100]
m: [2, 5, 10]
equalities: 0
correlation: [0, 1]
capacity: 5
rules: [none, paper, strong]
solver: auto

pairs: null
models: null
format: null

replicates: 15
seed: 0
precision: null
max_replicates: 1000

time_limit: 5
hang_limit: null
verify: false
heuristics: null
best_known: null

out: null
