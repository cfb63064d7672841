"""What long work is doing just now, for a command to show. The library itself is silent."""

from collections.abc import Callable
from contextvars import ContextVar

LISTENER: ContextVar[Callable[[str], None]] = ContextVar("activity", default=lambda _: None)


def tell(activity: str) -> None:
    LISTENER.get()(activity)
