"""Independent pieces of work on several cores, with the result that one core would give."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
MOST_THREADS = 4  # only kernels and large arrays run outside Python's lock, so more would wait


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """The function of each item, in order. It must change nothing that another call reads."""
    items = list(items)
    threads = min(_usable_cores(), MOST_THREADS, len(items))
    if threads <= 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


def _usable_cores() -> int:
    """OMP_NUM_THREADS is how batch systems and users ask a numerical program to keep to fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(asked), cores or 1) if asked.isdecimal() else cores or 1
