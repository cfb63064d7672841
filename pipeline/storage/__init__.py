"""A sweep's folder: the journal, and the dataset published from it."""
