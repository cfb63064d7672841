"""A user's own functions in a sweep: which code they are, and how they reach the workers."""
