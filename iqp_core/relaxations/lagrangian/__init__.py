"""A bound from one parabola for each item: `partners` builds them, `row_prices` sums them."""
