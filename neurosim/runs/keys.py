"""A task's key: a hash of its settings, its data, and the code that decides its numbers."""

import enum
import functools
import hashlib
import json
from pathlib import Path
from typing import Any

# The code between a point's settings and its stored numbers. An edit anywhere else keeps stored work.
DECIDES_NUMBERS = (
    "model",
    "kernels",
    "simulation",
    "theory",
    "networks",
    "runs/tasks.py",
    "runs/transcripts.py",
)


class Side(enum.IntEnum):
    """The two halves of a run, which can be computed or forced apart."""

    THEORY = 0
    SIMULATION = 1


@functools.cache
def source_digest() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in DECIDES_NUMBERS:
        part = package / name
        files = sorted(part.rglob("*.py"), key=Path.as_posix) if part.is_dir() else [part]
        for file in files:
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def task_key(side: Side, description: Any) -> int:
    """A positive 63-bit number, which SQLite and every HDF5 viewer can hold. Its parity is its side."""
    text = json.dumps([source_digest(), description], sort_keys=True, default=lambda data: data.digest)
    number = int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 2 or 1
    return len(Side) * number + side


def side_of(key: int) -> Side:
    return Side(key % len(Side))
