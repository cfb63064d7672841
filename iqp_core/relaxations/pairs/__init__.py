"""A bound on the points with a given number of units, as a sum over their pairs of units."""
