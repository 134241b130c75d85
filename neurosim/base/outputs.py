"""Where files are to be written."""

import os
from pathlib import Path

from neurosim.base.errors import InputError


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
            return tempfile.TemporaryFile(dir=path.parent).close()
    except (OSError, ValueError) as error:
        problem = getattr(error, "strerror", None) or str(error)
    raise InputError(f"Cannot write {path}: {problem}.")
