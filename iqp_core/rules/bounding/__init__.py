"""Rules that compare a lower bound with a known feasible point."""
