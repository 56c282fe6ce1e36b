"""How often Python's garbage collector looks for cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collecting_every(objects: int) -> Iterator[None]:
    """Collect after this many new objects, and give the caller its own setting back afterwards."""
    thresholds = gc.get_threshold()
    gc.set_threshold(objects)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
