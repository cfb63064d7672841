"""The formats of benchmark libraries. Nothing in the bare-number ones says which they are."""
