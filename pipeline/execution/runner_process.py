"""The program that a `Runner` starts: it answers calls on a `Workbench` until its input ends."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time

import psutil

from iqp_core import CertificateError, InputError
from pipeline.execution.workbench import Workbench

_SET_PARENT_DEATH_SIGNAL = 1
_LONGEST_REASON = 500


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _end_with_parent()
    # Solvers print, so the replies move off the standard output.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    workbench = Workbench()
    reply: tuple[object, str | None]
    while True:
        try:
            method, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            reply = workbench.call(method, arguments), None
        except Exception as error:
            reply = None, _reason(error)
        try:
            replies.write(pickle.dumps(reply))
            replies.flush()
        except BrokenPipeError:
            os._exit(1)


def _reason(error: Exception) -> str:
    text = " ".join(str(error).split())[:_LONGEST_REASON]
    if isinstance(error, InputError | CertificateError):
        return text
    kind = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    return f"{kind}: {text}" if text else kind


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        return
    parent = psutil.Process(os.getppid())

    def watch() -> None:
        while parent.is_running():
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main()
