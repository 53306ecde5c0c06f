"""The limits that Linux control groups (containers, Slurm, systemd) put on this process."""

from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_MOUNT = Path("/sys/fs/cgroup")


def cpu_limits() -> dict[str, float]:
    """The quota in cores of each group that holds this process and has one."""
    limits = {}
    for folder in _groups("cpu"):
        words = _words(folder / "cpu.max") or (
            _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        )
        if len(words) == 2 and words[0].isdigit():  # no quota is written "max" or "-1"
            limits[str(folder)] = int(words[0]) / int(words[1])
    return limits


def memory_limits() -> dict[str, float]:
    """The bytes still free in each group that holds this process and has a limit."""
    limits: dict[str, float] = {}
    for folder in _groups("memory"):
        limit = _words(folder / "memory.max") or _words(folder / "memory.limit_in_bytes")
        used = _words(folder / "memory.current") or _words(folder / "memory.usage_in_bytes")
        if not (limit and used and limit[0].isdigit()):
            continue
        words = _words(folder / "memory.stat")
        stat = dict(zip(words[::2], words[1::2], strict=False))
        # The page cache counts as used, but the kernel gives it up on demand.
        cache = sum(
            int(stat.get(f"total_{kind}", stat.get(kind, 0)))
            for kind in ("active_file", "inactive_file")
        )
        limits[str(folder)] = max(int(limit[0]) - max(int(used[0]) - cache, 0), 0)
    return limits


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of its ancestors, in version 1 or 2."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            for level in (group, *group.parents):
                yield _MOUNT / controllers / level


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
