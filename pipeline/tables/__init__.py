"""Data frames as people read them, in a terminal or a file."""
