"""Good feasible points, quickly and with no proof."""
