"""A progress bar that appears only once the work has proved long."""

import importlib.util
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

QUIET_SECONDS = 2.0


def _is_watched() -> bool:
    """Whether this is a terminal or a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", bool)())


def _open_bar(title: str, total: int, done: int) -> Any:
    # In a notebook without widgets, tqdm.auto would warn before it draws in text.
    tqdm = importlib.import_module("tqdm.auto" if importlib.util.find_spec("ipywidgets") else "tqdm").tqdm
    shape = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
    return tqdm(desc=title, total=total, initial=done, leave=False, bar_format=shape)


@contextmanager
def progress_bar(title: str, total: int, wanted: bool | None) -> Iterator[Callable[[], None]]:
    """Gives the function to call after each of ``total`` jobs."""
    bar = _open_bar(title, total, 0) if wanted else None
    due = time.monotonic() + QUIET_SECONDS if wanted is None and _is_watched() else float("inf")
    done = 0

    def advance() -> None:
        nonlocal bar, done
        done += 1
        if bar is not None:
            bar.update()
        elif done < total and time.monotonic() >= due:
            bar = _open_bar(title, total, done)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
