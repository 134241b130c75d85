"""The example scenarios that ship with the package."""

from pathlib import Path

from neurosim.base.errors import InputError
from neurosim.base.messages import refusal
from neurosim.base.settings import spelling

PACKAGE = Path(__file__).parents[1]
# An installation has them inside the package, and a checkout beside it.
FOLDER = PACKAGE / "scenarios" if (PACKAGE / "scenarios").is_dir() else PACKAGE.parent / "scenarios"
FIRST = "recall"


def examples() -> dict[str, Path]:
    paths = [path for folder in (FOLDER, FOLDER / "paper") for path in sorted(folder.glob("*.*"))]
    return {path.stem: path for path in paths if path.suffix in (".toml", ".py")}


def description(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0].strip('#" ')


def copy_example(name: str) -> Path:
    """Into the working directory, and never over a file that differs."""
    known = examples()
    source = known.get(spelling(Path(name).stem))
    if source is None:
        raise refusal("EXAMPLE", name, "one of " + ", ".join(known))
    target = Path(source.name)
    try:
        if target.exists() and target.read_bytes() != source.read_bytes():
            raise InputError(
                f"{target} already exists and is left as it is. Rename it to get the example anew."
            )
        target.write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None
    return target
