# Slurm jobs, submitted through dask-jobqueue as the work calls for them.
defaults:
  - jobqueue_schema

kind: slurm
max_jobs: 10
cores: 1
memory: 4GB  # for each core
walltime: "01:00:00"
