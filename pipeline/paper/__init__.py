"""The examples, tables and figures of Sah and Varma's paper, recomputed."""
