"""Progress on standard error: a bar in a terminal, an occasional line in a log."""

import contextlib
import datetime
import logging
import sys
import time
from collections.abc import Callable, Iterator

log = logging.getLogger(__name__)
LOG_SECONDS = 30


@contextlib.contextmanager
def progress(total: float, shown: bool) -> Iterator[Callable[[float], None]]:
    """Yields the function that reports finished work, in the units of `total`."""
    if not shown or not total:
        yield lambda cost: None
        return
    from rich import console, progress

    screen = console.Console(stderr=True)
    if not (screen.is_terminal or (screen.is_jupyter and "ipywidgets" in sys.modules)):
        yield _lines(total)
        return
    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        "remaining",
    )
    with progress.Progress(
        *columns, console=screen, transient=True, speed_estimate_period=3600, refresh_per_second=4
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda cost: bar.advance(task, cost) if cost else None


def _lines(total: float) -> Callable[[float], None]:
    done, start = 0.0, time.monotonic()
    last = start

    def advance(cost: float) -> None:
        nonlocal done, last
        done += cost
        if done and (now := time.monotonic()) - last > LOG_SECONDS:
            last, left = now, datetime.timedelta(seconds=round((now - start) * max(total / done - 1, 0)))
            log.info("%.0f%% done, about %s remaining", 100 * done / total, left)

    return advance
