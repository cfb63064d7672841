"""Rules that show every point to have a move that is no worse, and the search for the moves."""
