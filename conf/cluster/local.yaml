# Worker processes on this machine, on loopback.
defaults:
  - local_schema

workers: null  # one for each core
memory: null  # an equal share of the machine's
dashboard: true
