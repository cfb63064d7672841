"""The choices a user has about intervals. Light to import, so that `--help` can list them."""

from numbers import Real

from iqp_core import InputError

METHODS = ("auto", "t", "bootstrap", "distribution-free")


def check_interval(method: str, level: float) -> None:
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Choose from: {', '.join(METHODS)}.")
    if not (isinstance(level, Real) and 0.5 <= level <= 0.9999):
        raise InputError(
            f"level={level} is not valid: give a number from 0.5 to 0.9999, such as 0.95."
        )
