"""Running the work: Dask workers, each supervising a process that does the computing."""
