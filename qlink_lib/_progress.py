"""A progress line on standard error, shown only once work has proved slow."""

import os
import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
PATIENCE_S = 2.0
REFRESH_S = 0.5


def progress(items: Sequence[T], label: str) -> Iterator[T]:
    """Yield the items, reporting the share done. ``QLINK_PROGRESS=0`` silences it."""
    due = time.monotonic() + PATIENCE_S
    shown = False
    try:
        for done, item in enumerate(items):
            if time.monotonic() >= due and os.environ.get("QLINK_PROGRESS") != "0":
                print(f"\r{label}: {done / len(items):4.0%}", end="", file=sys.stderr, flush=True)
                due, shown = time.monotonic() + REFRESH_S, True
            yield item
    finally:
        if shown:
            print(f"\r{label}: ended", file=sys.stderr)
