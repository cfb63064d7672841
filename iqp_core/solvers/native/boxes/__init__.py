"""Branch and bound with few nodes and a strong relaxation at each."""
