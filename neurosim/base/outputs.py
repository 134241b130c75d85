"""Writing files: never over an input or a result, and whole or not at all."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from neurosim.base.errors import InputError

# The first bytes of files that hold work, whatever they are called.
SIGNATURES = {
    b"\x89HDF\r\n\x1a\n": "it is a result, or another HDF5 file",
    b"SQLite format 3\0": "it is the journal of a run, or another database",
}
SCENARIO_SUFFIXES = (".toml", ".py")

# Every file that this process has read, by its real path, with the key that named it.
_inputs: dict[Path, str] = {}


def real_path(path: str | os.PathLike[str]) -> Path:
    """Without links and "..". Unlike `Path.resolve`, it bears a circle of links."""
    return Path(os.path.realpath(path))


def note_input(path: str | os.PathLike[str], key: str) -> None:
    """From now on, no output may replace this file. `key` says what it was read as."""
    _inputs.setdefault(real_path(path), key)


def inputs() -> dict[Path, str]:
    """The files that were read, each with its key."""
    return dict(_inputs)


def read_as(path: Path) -> str | None:
    """The key under which this file was read, by whatever name, or None if it is no input."""
    for known, key in inputs().items():
        with contextlib.suppress(OSError, ValueError):  # one of the two does not exist
            if path.samefile(known):
                return key
    return None


def check_writable(path: Path) -> None:
    """Refuse, before any work is done, a path that nothing can be saved to."""
    import tempfile

    try:
        if path.exists() and not path.is_file():
            problem = "it is a folder or a device, not a file"
        elif path.exists() and not os.access(path, os.W_OK):
            problem = "it is read-only"
        elif not path.parent.is_dir():
            problem = f"the folder {path.parent} does not exist"
        else:
            return tempfile.TemporaryFile(dir=real_path(path).parent).close()
    except (OSError, ValueError) as error:
        problem = getattr(error, "strerror", None) or str(error)
    raise InputError(f"Cannot write {path}: {problem}.")


def check_replaceable(path: Path) -> None:
    """As `check_writable`, and refuse a file that is an input or a result."""
    check_writable(path)
    if not path.exists():
        return
    with _write_errors(path):
        reason = _reason_to_keep(path)
    if reason:
        raise InputError(f"Cannot write {path}: {reason}, and is left as it is. Choose another name.")


def _reason_to_keep(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(max(map(len, SIGNATURES)))
    for signature, reason in SIGNATURES.items():
        if start.startswith(signature):
            return reason
    if real_path(path).suffix.lower() in SCENARIO_SUFFIXES:
        return "it is a scenario or a script"
    key = read_as(path)
    if key is not None:
        return f"it is an input ({key})"
    return None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft beside `path`, which takes its place once the block has ended without an error."""
    place = real_path(path)  # a link stays a link
    draft = place.with_name(f".{os.urandom(8).hex()}.part")
    with _write_errors(path):
        try:
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())  # a full disk may show only now
            with contextlib.suppress(OSError):  # there is no earlier file, or the disk knows no modes
                shutil.copymode(place, draft)
            draft.replace(place)
        finally:
            draft.unlink(missing_ok=True)
    _inputs.pop(place, None)


@contextlib.contextmanager
def _write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
