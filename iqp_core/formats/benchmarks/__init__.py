"""The bare-number formats of benchmark libraries. Nothing in such a file says which it is in."""
