"""The experiment: sweeps, storage, statistics and reports."""
