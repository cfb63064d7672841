"""The errors and the warning that a caller may want to catch."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the fix."""


class InputWarning(UserWarning):
    """Input was taken, but perhaps not as its author expects. The message says how."""


class CertificateError(ValueError):
    """A certificate does not prove its reduction. The message names the step."""


class SolverError(RuntimeError):
    """A back end ended without an answer that can be trusted."""


class OwnCodeError(RuntimeError):
    """A user's function raised, or returned what it must not. The message says where or what."""


def unknown_choice(kind: str, given: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, suggesting the nearest."""
    names = list(choices)
    nearest = get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {given!r}.{hint} Choose from: {', '.join(names)}.")
