"""A bound over a box from products of variables and rows. Its multipliers are a witness."""
