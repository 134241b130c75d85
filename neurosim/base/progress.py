"""Progress on standard error: a bar in a terminal, a line that changes in a notebook, and lines in a log."""

import contextlib
import datetime
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator

log = logging.getLogger(__name__)
LOG_SECONDS = 30
NOTEBOOK_SECONDS = 1  # between updates; quicker work shows nothing

Advance = Callable[[float], None]


@contextlib.contextmanager
def progress(total: float, shown: bool) -> Iterator[Advance]:
    """Yields the function that reports finished work, in the units of `total`."""
    if not shown or not total:
        yield lambda cost: None
        return
    from rich.console import Console

    screen = Console(stderr=True)
    if screen.is_jupyter:
        display = _notebook_line
    elif screen.is_terminal:
        display = _terminal_bar
    else:
        display = _log_lines
    with display(total) as advance:
        yield advance


class _Tally:
    """How much of the work is done, and how long that has taken."""

    def __init__(self, total: float) -> None:
        self.total, self.done, self.start = total, 0.0, time.monotonic()

    def advance(self, cost: float) -> None:
        self.done += cost

    def seconds(self) -> float:
        return time.monotonic() - self.start

    def share(self) -> float:
        return min(self.done / self.total, 1)

    def remaining(self) -> str:
        return f"about {_clock(self.seconds() * (1 / self.share() - 1))} remaining"


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(min(seconds, 1e12))))


@contextlib.contextmanager
def _terminal_bar(total: float) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    columns = (BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), "remaining")
    with Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=3600,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("", total=total)

        def advance(cost: float) -> None:
            if cost:
                bar.advance(task, cost)

        yield advance


@contextlib.contextmanager
def _notebook_line(total: float) -> Iterator[Advance]:
    """Plain text, which every notebook shows without widgets. Its clock runs during a long task too."""
    tally, has_ended = _Tally(total), threading.Event()

    def show(line: str, end: str = "") -> None:
        print(f"\r{line:<60}", end=end, file=sys.stderr, flush=True)

    def keep_showing() -> None:
        while not has_ended.wait(NOTEBOOK_SECONDS):
            line = f"{tally.share():.0%} done after {_clock(tally.seconds())}"
            if tally.done:
                line += f", {tally.remaining()}"
            show(line)

    clock = threading.Thread(target=keep_showing, daemon=True)
    clock.start()
    ending = "Stopped"
    try:
        yield tally.advance
        ending = "100% done"  # the total is an estimate, which the work need not reach
    finally:
        has_ended.set()
        clock.join()
        if tally.seconds() >= NOTEBOOK_SECONDS:
            show(f"{ending} after {_clock(tally.seconds())}", end="\n")


@contextlib.contextmanager
def _log_lines(total: float) -> Iterator[Advance]:
    tally, last_line = _Tally(total), 0.0

    def advance(cost: float) -> None:
        nonlocal last_line
        tally.advance(cost)
        if tally.done and tally.seconds() - last_line > LOG_SECONDS:
            last_line = tally.seconds()
            log.info("%.0f%% done, %s", 100 * tally.share(), tally.remaining())

    yield advance
