"""The child's end: run the calls that arrive, until the parent goes away."""

import ctypes
import gc
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import BinaryIO

import psutil

_SET_PARENT_DEATH_SIGNAL, _SET_CHILD_SUBREAPER = 1, 36
_replies: BinaryIO


def serve(parent: int, guarded: bool) -> None:
    global _replies
    if guarded:
        parent = _fork_under_guard(parent)
    _end_with(parent)
    # Scanning the libraries' objects as they are imported would take a fifth of the start.
    gc.set_threshold(20_000)
    # Libraries print, so the conversation moves off the standard streams.
    requests, _replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    while requests.peek(1):
        function, arguments = pickle.load(requests)
        try:
            _send("answer", function(*arguments))
        except Exception as error:
            _send("error", error)
    os._exit(0)


def report(news: object) -> bool:
    """Tell the parent something before the call ends, so that it is not lost if we are stopped.

    As a listener it never asks to stop: the parent ends the process if it wants that.
    """
    _send("news", news)
    return False


def _send(kind: str, content: object) -> None:
    message = pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL)
    try:
        _replies.write(message)
        _replies.flush()
    except OSError:
        os._exit(1)


def _fork_under_guard(parent: int) -> int:
    """Returns in a new process. This one stays to adopt that one's orphans, and to end them all."""
    awaited = {signal.SIGCHLD, signal.SIGTERM, signal.SIGHUP}
    mask, guard = signal.pthread_sigmask(signal.SIG_BLOCK, awaited), os.getpid()
    ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1)
    _end_with(parent, signal.SIGTERM)
    if not (child := os.fork()):
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return guard
    code = None
    while code is None:
        if signal.sigwait(awaited) != signal.SIGCHLD:
            os.kill(child, signal.SIGKILL)
        while code is None and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            code = os.waitstatus_to_exitcode(ended[1]) if ended[0] == child else None
    _end_descendants()
    if code < 0:
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        os.kill(guard, -code)
    os._exit(code if code >= 0 else 128 - code)


def _end_descendants() -> None:
    """The first signal lets a pool's helper remove its semaphores and files."""
    for turn in range(10):
        descendants = psutil.Process().children(recursive=True)
        for process in descendants:
            with suppress(psutil.Error):
                process.send_signal(signal.SIGKILL if turn else signal.SIGTERM)
        psutil.wait_procs(descendants, timeout=1)


def _end_with(parent: int, by: int = signal.SIGKILL) -> None:
    if sys.platform == "linux":
        # This works even while a library holds the GIL.
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, by)
        if os.getppid() != parent:
            os._exit(1)
        return

    def watch() -> None:
        while psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
