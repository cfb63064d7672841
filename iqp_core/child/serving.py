"""The child's end: run the calls that arrive, until the parent goes away."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
from typing import BinaryIO

_SET_PARENT_DEATH_SIGNAL = 1
_replies: BinaryIO


def serve(parent: int) -> None:
    global _replies
    _end_with(parent)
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


def report(news: object) -> None:
    """Tell the parent something before the call ends, so that it is not lost if we are stopped."""
    _send("news", news)


def _send(kind: str, content: object) -> None:
    message = pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL)
    try:
        _replies.write(message)
        _replies.flush()
    except OSError:
        os._exit(1)


def _end_with(parent: int) -> None:
    if sys.platform == "linux":
        # This works even while a library holds the GIL.
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
        return
    import psutil

    def watch() -> None:
        while psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
