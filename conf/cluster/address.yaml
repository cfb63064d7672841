# A `dask scheduler` that is already running. Give its address or its scheduler file.
defaults:
  - address_schema

address: null
scheduler_file: null
timeout: 10
