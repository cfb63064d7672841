"""Read a file within a size limit, and write files so that none is left half done."""

import gzip
import io
import os
import secrets
import shutil
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from iqp_core.errors import InputError, InputWarning

MAX_BYTES = 2**30

_subject = ContextVar("subject", default="")


@contextmanager
def about(file: Path) -> Iterator[None]:
    """Put the file's name in front of any complaint."""
    token = _subject.set(f"{file}: ")
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{file}: {cause}. Check the path and its permissions.") from None
    finally:
        _subject.reset(token)


def warn(message: str) -> None:
    warnings.warn(_subject.get() + message, InputWarning, stacklevel=2)


def load_bytes(file: Path) -> bytes:
    """The file's content, unpacked if it is gzipped, whatever its name."""
    if file.is_dir() or file.is_char_device():
        raise InputError("This is not a file. Give the path of one.")
    _check_length(file.stat().st_size)
    data = file.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data)
    if not data:
        raise InputError("The file is empty. Save or export it again.")
    return data


def check_target(file: Path) -> None:
    if file.exists() and not file.is_file():
        raise InputError("This is not a file. Give a file name to write to.")
    if not os.path.isdir(os.path.dirname(os.path.realpath(file))):
        raise InputError("Its folder does not exist. Create the folder, or choose another.")
    if file.exists() and not os.access(file, os.W_OK):
        raise InputError("The file is read-only. Choose another name.")


def save(contents: dict[Path, bytes]) -> None:
    """Write every file aside, and only then move them all into place."""
    moves = []
    try:
        for file, data in contents.items():
            with about(file):
                check_target(file)
                target = Path(os.path.realpath(file))
                aside = target.with_name(f".{secrets.token_hex(8)}.tmp")
                moves.append((aside, target))
                with aside.open("xb") as stream:
                    stream.write(data)
                    stream.flush()
                    os.fsync(stream.fileno())
                if target.exists():
                    shutil.copymode(target, aside)
        for aside, target in moves:
            with about(target):
                aside.replace(target)
    finally:
        for aside, _ in moves:
            with suppress(OSError):
                aside.unlink()


def _unpacked(data: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            # The first pass only measures, so that a small archive cannot fill the memory.
            while stream.read(2**22):
                _check_length(stream.tell())
        return gzip.decompress(data)
    except (EOFError, OSError, zlib.error):
        raise InputError("The gzip data are truncated or damaged. Copy the file again.") from None


def _check_length(length: int) -> None:
    if length > MAX_BYTES:
        raise InputError(
            f"The file holds more than the limit of {MAX_BYTES:,} bytes. Split the model, or "
            "save it as .npz."
        )
