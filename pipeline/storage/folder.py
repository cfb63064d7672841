"""Open a sweep's folder: refuse a foreign one, and let one sweep at a time write to it."""

import errno
import os
import re
import socket
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from iqp_core import InputError
from pipeline.errors import SweepStopped
from pipeline.storage.journal import Journal

JOURNAL = "journal.sqlite"
RESULTS = "results.zarr"
_LOCK = ".lock"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
# What comes with starting a sweep: hidden files, logs, experiment files and job scripts.
_COMPANION = re.compile(
    r"\..*|lost\+found|thumbs\.db|desktop\.ini|(.*[\W_])?(logs?|std(out|err))([\W_].*)?"
    r"|.*\.(out|err|[oe]\d+|ya?ml|sh|sbatch|slurm|pbs)",
    re.I | re.S,
)


@contextmanager
def reading(out: Path) -> Iterator[Journal]:
    """The folder's journal, or an empty one if no sweep has started there. Creates nothing."""
    with _refusing(out, "read"):
        _check_contents(out)
        if (out / JOURNAL).exists() and os.access(out, os.W_OK):
            _try_locking(out)
        journal = Journal(out / JOURNAL if (out / JOURNAL).exists() else None)
    with closing(journal):
        yield journal


@contextmanager
def writing(out: Path) -> Iterator[Journal]:
    """The folder's journal, under a lock that the system releases when this process ends."""
    with ExitStack() as stack:
        with _refusing(out, "write to"):
            _check_contents(out)
            out.mkdir(parents=True, exist_ok=True)
            _try_locking(out)
            try:
                # The wait outlasts the moment for which `is_running` holds the lock.
                stack.enter_context(FileLock(out / _LOCK, timeout=1))
            except Timeout:
                raise InputError(
                    f"Another sweep is running in {out}{_owner(out)}. "
                    "Wait for it, stop it, or choose another folder with out=."
                ) from None
            journal = stack.enter_context(closing(Journal(out / JOURNAL)))
            journal.set_facts(owner=f"process {os.getpid()} on {socket.gethostname()}")
        yield journal


@contextmanager
def writing_results() -> Iterator[None]:
    """Turn a full or failing disk into a message."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise SweepStopped(f"Cannot write the results: {cause}. Check for a full disk.") from None


def is_running(out: Path) -> bool:
    """Whether a live sweep holds the folder."""
    if not (out / _LOCK).exists():
        return False
    try:
        with FileLock(out / _LOCK, timeout=0):
            return False
    except Timeout:
        return True
    except (OSError, NotImplementedError):
        return False


def foreign_entries(folder: Path) -> list[str]:
    """The names that show a folder to be in use for something else."""
    names = [entry.name for entry in folder.iterdir() if entry.name != JOURNAL]
    names = [name for name in names if not _COMPANION.fullmatch(name)]
    logs = _files_open_in_our_pipeline() if names else set()
    return sorted(name for name in names if os.path.realpath(folder / name) not in logs)


def _files_open_in_our_pipeline() -> set[str]:
    """`> out/progress.txt` and `| tee out/progress.txt` make their file before we start."""
    paths = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError, AttributeError):
            if process.pid == os.getpid() or os.getpgid(process.pid) == os.getpgid(0):
                paths |= {f.path for f in process.open_files() if getattr(f, "mode", "w") != "r"}
    return paths


def _try_locking(out: Path) -> None:
    """Where there are no locks, SQLite would wait for one, and the lock file would be no guard."""
    with tempfile.TemporaryFile(dir=out) as file, suppress(ImportError):
        import fcntl

        for lock in (fcntl.flock, fcntl.lockf):
            lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            lock(file, fcntl.LOCK_UN)


def _owner(out: Path) -> str:
    with suppress(InputError, sqlite3.Error), reading(out) as journal:
        if owner := journal.fact("owner"):
            return f" ({owner})"
    return ""


def _check_contents(out: Path) -> None:
    if not out.exists() or (out / JOURNAL).is_file():
        return
    if not out.is_dir():
        raise InputError(f"out={out} is a file. Name a new or empty folder.")
    foreign = foreign_entries(out)
    if RESULTS in foreign:
        raise InputError(
            f"{out} has a {RESULTS} but no {JOURNAL}, so a sweep cannot go on there; `aggregate` "
            "and `report` still read it. Put the journal back, or choose another folder with out=."
        )
    if foreign:
        raise InputError(
            f"out={out} holds something other than a sweep ({foreign[0]!r}). "
            "Name a new or empty folder, or that of an earlier sweep."
        )


@contextmanager
def _refusing(out: Path, action: str) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError, NotImplementedError) as error:
        if isinstance(error, NotImplementedError) or getattr(error, "errno", 0) in _NO_LOCKS:
            raise InputError(
                f"out={out} is on a file system without file locks, which keep the results safe. "
                "Use a folder on another, such as your home or a local disk (a sweep's folder can "
                "be moved), or ask for locking to be turned on (on Lustre, the option flock)."
            ) from None
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot {action} out={out}: {cause}. "
            "Check its permissions and free space, or choose another folder."
        ) from None
