"""How much memory a job may use."""

import re
from pathlib import Path

from neurosim.base.errors import InputError
from neurosim.base.messages import refusal

UNITS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}
# Per cgroup version: where it is mounted, its limit, its use, and the part of that use that is only cache.
CGROUPS = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}
TRIFLE = 2**25  # not worth asking the system about


def parse_bytes(value: int | str | None) -> int | None:
    """A budget such as "4GB", "512 MiB" or a number of bytes."""
    if value is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d\d?)?)\s*(?:([kmgt])(i?))?b?", str(value).strip().lower())
    if not match or float(match[1]) <= 0:
        raise refusal("memory", value, 'an amount such as "4GB" or "500MB"')
    return int(float(match[1]) * (1024 if match[3] else 1000) ** UNITS[match[2] or ""])


def format_bytes(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def available_bytes(root: Path = Path("/")) -> int:
    """What the system has free, or less where a container or a batch job sets a limit."""
    import psutil

    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        memberships = []
    room = [psutil.virtual_memory().available]
    for _, controller, path in (line.split(":", 2) for line in memberships):
        if controller in CGROUPS:
            mount, *names = CGROUPS[controller]
            group = Path(path.lstrip("/"))
            for level in (group, *group.parents):  # a limit anywhere above also binds
                room += _room_in(root / "sys/fs/cgroup" / mount / level, *names)
    return max(min(room), 0)


def _room_in(folder: Path, limit: str, usage: str, cache: str) -> list[int]:
    try:
        statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        used = int((folder / usage).read_text()) - int(statistics.get(cache, 0))
        return [int((folder / limit).read_text()) - used]
    except (OSError, ValueError):  # no such group, or no limit
        return []


def spare_bytes() -> int:
    """What may be taken without a budget, where it only buys speed: a quarter of what is free."""
    return available_bytes() // 4


def can_spare(count: int, budget: int | None) -> bool:
    """Whether memory that only buys speed may be taken: within the budget, if there is one."""
    if budget is not None:
        return count <= budget and (count <= TRIFLE or count <= available_bytes())
    return count <= TRIFLE or count <= spare_bytes()


def require(count: int, budget: int | None, job: str, remedy: str) -> None:
    """Refuse a job that cannot fit, before anything is allocated."""
    if budget is not None and count > budget:
        limit = f"the memory budget is {format_bytes(budget)}. Raise it, or"
    elif count > TRIFLE and count > (free := available_bytes()):
        limit = f"only {format_bytes(free)} of memory is available. Use a larger machine, or"
    else:
        return
    raise InputError(f"{job} needs about {format_bytes(count)}, but {limit} {remedy}.")
