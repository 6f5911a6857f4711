"""The problem that every part optimises, and the meters that they share."""

from __future__ import annotations

import contextlib
import random
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import psutil

SPACE = {f"x{i}": {"type": "float", "low": -5, "high": 5} for i in range(10)}


def simulate(params: Mapping[str, float], seed: int) -> float:
    """A noisy bowl that takes no time, so that all the time measured is the optimiser's."""
    return sum((x - 1) ** 2 for x in params.values()) + random.Random(seed).gauss(0, 1)


def history_file(rows: int, generator: random.Random) -> bytes:
    """A CSV file of runs at uniform points."""
    lines = [",".join([*SPACE, "value"])]
    for _ in range(rows):
        point = [generator.uniform(-5, 5) for _ in SPACE]
        value = sum((x - 1) ** 2 for x in point) + generator.gauss(0, 1)
        lines.append(",".join(map(repr, [*point, value])))
    return "\n".join(lines).encode()


class Stopwatch:
    """Collects durations under names."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, list[float]] = defaultdict(list)

    @contextlib.contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds[name].append(time.perf_counter() - started)

    def mean_ms(self, name: str) -> float:
        return round(1000 * statistics.fmean(self.seconds[name]), 2)

    def percentile_ms(self, name: str, percent: int) -> float:
        return round(
            1000 * statistics.quantiles(self.seconds[name], n=100, method="inclusive")[percent - 1], 2
        )


def cpu_seconds(pid: int) -> float:
    """Of a process and its children, living or not."""
    parent, total = psutil.Process(pid), 0.0
    for process in (parent, *parent.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def held_megabytes(pid: int) -> int:
    """The memory that a process and its children hold now, with the pages that they share counted once."""
    parent = psutil.Process(pid)
    return sum(process.memory_full_info().pss for process in (parent, *parent.children())) // 2**20


def peak_megabytes(pid: int) -> int:
    """The most memory that a process and its children have each held, added up. Linux only.

    It errs on the high side: the peaks need not coincide, and pages that they share count in each.
    """
    parent, kilobytes = psutil.Process(pid), 0
    for process in (parent, *parent.children(recursive=True)):
        kilobytes += int(Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()[0])
    return kilobytes // 1024
