"""The `iqp` command: solve, reduce, verify and restore one model, or check a rule."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from iqp_core.commands.arguments import parse
from iqp_core.commands.output import results_alone, say
from iqp_core.errors import CertificateError, InputError, InputWarning, OwnCodeError, SolverError


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    try:
        options = parse(argv)
        with results_alone(), warnings.catch_warnings(action="always", category=InputWarning):
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            code = import_module(f"iqp_core.commands.{options.command}").run(options)
        sys.stdout.flush()
    except SystemExit:  # --help and --version
        return 0
    except InputError as error:
        say(f"Error: {error}")
        return 2
    except CertificateError as error:
        say(f"Rejected: {error}")
        return 1
    except (SolverError, OwnCodeError) as error:
        say(f"Failed: {error}")
        return 1
    except MemoryError:
        say("Failed: the model does not fit in memory. Matrices are stored dense.")
        return 1
    except KeyboardInterrupt:
        say("Interrupted.")
        return 130
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            say(f"Failed: {error}.")
        # Otherwise Python reports the same failure again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0 if isinstance(error, BrokenPipeError) else 1
    return code or 0


if __name__ == "__main__":
    sys.exit(main())
