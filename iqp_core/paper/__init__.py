"""What Sah and Varma's paper has beside its rules, which are in `rules/paper`."""
