"""`python -m pipeline` and `iqp-sweep`: choose the command, and turn errors into exit codes."""

import sys
from collections.abc import Sequence
from importlib import import_module

import iqp_core
from pipeline.commands import help as help_text
from pipeline.commands.console import (
    PROGRAM,
    command_line,
    discard,
    prepare_streams,
    say,
    showing_log,
)
from pipeline.errors import SweepStopped
from pipeline.execution.interruption import INTERRUPTED

# Each is a module of `commands` with `main(argv)`, and a text in its `help`.
_COMMANDS = ("sweep", "status", "aggregate", "report", "export")
_HELP = ("--help", "-h", "help")


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    try:
        with showing_log():
            code = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return code
    except iqp_core.InputError as error:
        say(f"error: {error}")
        return 2
    except iqp_core.OwnCodeError as error:
        say(f"error: {error}")
        return 1
    except SweepStopped as error:
        say(f"error: {error} Finished results are saved; run the same command to go on.")
        return 1
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
    except OSError as error:
        # A reader that has seen enough, such as `head`, needs no message.
        if not isinstance(error, BrokenPipeError):
            say(f"error: {error}.")
        discard(sys.stdout)
        return 1


def _dispatch(words: list[str]) -> int:
    if not words or words[0] in _HELP:
        print(help_text.OVERVIEW, help_text.SWEEP, sep="\n", end="")
        return 0
    command, *rest = words
    if command == "--version":
        print(f"iqp-sweep {iqp_core.__version__}")
        return 0
    if command not in (*_COMMANDS, "reproduce_paper"):
        raise _unknown_command(words)
    if any(word in _HELP for word in rest):
        print(getattr(help_text, command.upper()), end="")
        return 0
    return int(import_module(f"pipeline.commands.{command}").main(rest))


def _unknown_command(words: list[str]) -> Exception:
    from difflib import get_close_matches

    if "=" in words[0] or words[0].startswith("-"):
        named = [word for word in words if word in _COMMANDS][:1] or ["sweep"]
        typed = command_line([*named, *(word for word in words if word not in named)])
        return iqp_core.InputError(f"The command comes first: {PROGRAM} {typed}")
    nearest = get_close_matches(words[0].lower(), _COMMANDS, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    return iqp_core.InputError(
        f"Unknown command {words[0]!r}.{hint} Choose from: {', '.join(_COMMANDS)}."
    )


if __name__ == "__main__":
    sys.exit(main())
