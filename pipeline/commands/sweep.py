"""`sweep`: check everything that can be checked, then run and summarise."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module

from iqp_core import InputError
from pipeline.commands.arguments import split_arguments
from pipeline.commands.console import PROGRAM, command_line, say
from pipeline.commands.dry_run import print_plan
from pipeline.commands.troubles import describe_troubles
from pipeline.execution.interruption import INTERRUPTED, Interruption
from pipeline.request import Request
from pipeline.settings.clusters import check_installed
from pipeline.settings.solvers import check_solvers
from pipeline.settings.sweep import Settings, sweep_settings
from pipeline.storage import folder
from pipeline.storage.code_versions import CodeVersions
from pipeline.storage.journal import Journal
from pipeline.storage.layout import lay_out
from pipeline.storage.provenance import check_comparable, edited_functions
from pipeline.wording import log

# Every sweep is a multirun, so Hydra's flag for one is accepted and changes nothing.
FLAGS = ("--dry-run", "--config-dir", "--multirun", "-m")


def main(argv: list[str]) -> int:
    _collect_garbage_less_often()
    arguments = split_arguments(argv, FLAGS)
    settings = sweep_settings(arguments)
    if "--dry-run" in arguments.flags:
        with _checked(settings) as journal:
            print_plan(journal, settings)
        return 0
    with locked(settings) as journal, Interruption() as interruption:
        try:
            return _run(
                settings, f"{PROGRAM} {command_line(['sweep', *argv])}", journal, interruption
            )
        except KeyboardInterrupt:
            say("Interrupted. Finished results are saved; run the same command to go on.")
            return INTERRUPTED


@contextmanager
def locked(settings: Settings) -> Iterator[Journal]:
    """The folder's journal to write to, once nothing is found that stands in the sweep's way."""
    with _checked(settings):
        check_installed(settings.config.cluster)
    with folder.writing(settings.out) as journal:
        # Another sweep may have written since the first look, which created nothing.
        _check_against(journal, settings)
        yield journal


@contextmanager
def _checked(settings: Settings) -> Iterator[Journal]:
    check_solvers(settings)
    with folder.reading(settings.out) as journal:
        for name in edited_functions(journal, _check_against(journal, settings)):
            log.warning(
                f"The code of {name} has changed, so its last results are set aside. They are "
                "computed again, unless this very code gave some before."
            )
        yield journal


def _run(settings: Settings, command: str, journal: Journal, interruption: Interruption) -> int:
    from pipeline.commands.progress import SweepProgress
    from pipeline.execution.run import SweepRun

    found = SweepRun(settings, command, journal, interruption, SweepProgress).run(preload_report)
    troubles = describe_troubles(found, settings.request.work, settings.out)
    try:
        from pipeline.commands.closing import summarize_sweep

        with folder.writing_results():
            is_written = summarize_sweep(settings.out)
    except InputError as error:
        # The input was good, or the sweep would not have run.
        say(f"No summary was written: {error}")
        return 1
    finally:
        if troubles:
            say(f"\n{troubles}")
    return 0 if is_written and not troubles else 1


def preload_report() -> None:
    """Load the libraries of the closing table and the report while the workers compute."""
    for name in ("pipeline.commands.closing", "pipeline.report.page"):
        import_module(name)


def _collect_garbage_less_often() -> None:
    """Scanning the imported libraries' objects, again and at exit, costs a sweep over a second."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def _check_against(journal: Journal, settings: Settings) -> Request:
    config = settings.config
    request = CodeVersions(journal).likeliest(settings.request, settings.digests)
    journal.follow(request.code)
    check_comparable(journal, request, settings.out)
    lay_out(journal, request).check_size()
    if config.precision is not None:
        largest = dict.fromkeys(request.replicates, config.max_replicates)
        try:
            lay_out(journal, replace(request, replicates=largest)).check_size()
        except InputError as error:
            raise InputError(
                f"max_replicates={config.max_replicates} is too many. {error}"
            ) from None
    return request
