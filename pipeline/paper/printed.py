"""Tables 1 and 2 as printed in section 6 of Sah and Varma's paper."""

import pandas as pd

_SIZES = {10: (2, 3, 5, 10), 50: (2, 5, 10, 50), 100: (1, 2, 50, 100)}
# For each n: the mean remaining variables, then the mean dominated rate in percent.
_FIGURES = {
    1: {
        10: ((5, 9.41, 7.1, 7.02), (15.6, 48.4, 44.88, 49.19)),
        50: ((47.1, 44, 39.3, 49.6), (78.18, 67.21, 67.18, 56.99)),
        100: ((99, 50.5, 53.94, 55.82), (58.1, 49.5, 46.06, 44.18)),
    },
    2: {
        10: ((7.4, 6.5, 5.7, 6.8), (50.6, 47.4, 52.38, 49.4)),
        50: ((45.3, 44.8, 40.3, 40.6), (65.01, 55.4, 97.0, 43.17)),
        100: ((90, 82.5, 89.5, 97), (100, 17.5, 94.07, 48.97)),
    },
}
# Table 1 is about dense Q, of which the paper gives two descriptions, and Table 2 about diagonal Q.
TABLE_OF_FAMILY = {"printed": 1, "general": 1, "separable": 2}
# The coarsest printed figures have one decimal.
_ROUNDING = 0.05


def printed_tables() -> pd.DataFrame:
    """A row per table and size. `consistent` is whether rate = 1 − remaining / n as printed."""
    table = pd.DataFrame(
        [
            (number, n, m, remaining, rate / 100)
            for number, by_size in _FIGURES.items()
            for n, figures in by_size.items()
            for m, remaining, rate in zip(_SIZES[n], *figures, strict=True)
        ],
        columns=["table", "n", "m", "printed_remaining", "printed_rate"],
    )
    mismatch = (1 - table.printed_rate) * table.n - table.printed_remaining
    return table.assign(printed_consistent=mismatch.abs() <= _ROUNDING * (1 + table.n / 100))
