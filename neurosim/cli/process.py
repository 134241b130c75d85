"""The process around a command: messages, signals and exit codes."""

import _thread
import enum
import io
import logging
import os
import signal
import sys
import threading
import warnings
from typing import Any

from neurosim.base.errors import SamplingWarning
from neurosim.base.messages import printable


class ExitCode(enum.IntEnum):
    """What the shell is told."""

    AGREES = 0
    DISAGREES = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3
    FAILED = 4
    INTERRUPTED = 130


class _Notes(logging.Handler):
    """Looks up standard error at each message, because the progress bar redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def _show_our_warnings_plainly() -> None:
    """They are about the user's numbers, so a line of our source beside them would only confuse."""
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, SamplingWarning):
            say(f"Warning: {message}")
        else:
            show_others(message, category, *place, **more)

    warnings.showwarning = show


def _repeat_lost_interrupt(unraisable: Any) -> None:
    """Python drops an exception raised inside a callback from C, as happens while numba compiles."""
    if issubclass(unraisable.exc_type, KeyboardInterrupt):
        threading.Timer(0.1, _thread.interrupt_main, [signal.SIGTERM]).start()
    else:
        sys.__unraisablehook__(unraisable)


def prepare_process() -> None:
    """Set up the streams, the signals and the log, as only a program may and a library must not."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a terminal may lack the letters of a title
    for stop in (signal.SIGINT, signal.SIGTERM):  # a batch system's time limit acts as Ctrl-C
        signal.signal(stop, signal.default_int_handler)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them slows the start
    sys.unraisablehook = _repeat_lost_interrupt
    _show_our_warnings_plainly()
    log = logging.getLogger("neurosim")
    log.addHandler(_Notes())
    log.setLevel(logging.INFO)
    log.propagate = False
