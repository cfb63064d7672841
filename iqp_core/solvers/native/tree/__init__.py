"""Branch and bound on the items' counts. It suits few rows, and counts of any size."""
