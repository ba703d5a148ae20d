"""What this process may use of the machine: cores and memory."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_ROOT = Path("/")
_CACHES = ("active_file", "inactive_file")


def usable_cores() -> int:
    """The cores of the affinity mask, or fewer if a CPU quota or OMP_NUM_THREADS says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [cores or 1]
    for group in _control_groups("cpu"):
        with suppress(ValueError):
            quota, period = map(
                int, _words(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
            )
            counts.append(math.ceil(quota / period))
    with suppress(ValueError):
        counts.append(int(os.environ.get("OMP_NUM_THREADS", "").split(",")[0]))
    return min(count for count in counts if count > 0)


def available_memory() -> int:
    """What the machine has free, or less if a container or a batch system says so."""
    sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    free = re.findall(r"MemAvailable: *(\d+) kB", _text(_ROOT / "proc/meminfo"))
    sizes += [1024 * int(kilobytes) for kilobytes in free]
    for group in _control_groups("memory"):
        limits = _words(group, "memory.max", "memory.high", "memory.limit_in_bytes")
        used = sum(map(int, _words(group, "memory.current", "memory.usage_in_bytes")))
        # What is used includes cached files, which the system gives up when it must.
        stat = dict(re.findall(r"(\w+) (\d+)", _text(group / "memory.stat")))
        used -= sum(int(stat.get(f"total_{kind}", stat.get(kind, 0))) for kind in _CACHES)
        sizes += [max(int(limit) - max(used, 0), 0) for limit in limits if limit.isdecimal()]
    return min(sizes)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of our cgroup and of all above it, in versions 1 and 2. Each may set a limit."""
    memberships = re.findall(r"^\d+:([^:]*):/(.*)$", _text(_ROOT / "proc/self/cgroup"), re.M)
    for controllers, name in memberships:
        if not controllers or controller in controllers.split(","):
            top = _ROOT / "sys/fs/cgroup" / (controller if controllers else "")
            yield from (top / group for group in (Path(name), *Path(name).parents))


def _words(folder: Path, *names: str) -> list[str]:
    return [word for name in names for word in _text(folder / name).split()]


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
