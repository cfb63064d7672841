"""Import a user's modules from where they keep them, and leave no trace of having done so."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from iqp_core.user_functions import is_library


@contextmanager
def searching(folder: Path | None = None) -> Iterator[None]:
    """Look in `folder`, then in the current one. The next search reads what was imported anew."""
    path, loaded = list(sys.path), set(sys.modules)
    sys.path[:0] = [os.path.abspath(place) for place in (folder, Path()) if place]
    try:
        yield
    finally:
        sys.path[:] = path
        for name in sys.modules.keys() - loaded:
            file = getattr(sys.modules[name], "__dict__", {}).get("__file__") or ""
            top = name.partition(".")[0]
            if file.endswith(".py") and not is_library(file) and top not in loaded:
                del sys.modules[name]
