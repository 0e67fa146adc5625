"""Readers of JSON values. Each returns its value as a Python type, or raises a ValueError."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from roomgeom.arrays import Floats

UNIT_TOLERANCE = 0.01  # lets through a direction that was typed with two decimals
LARGEST_NUMBER = 1e30  # beyond any measurement, yet safe to square

T = TypeVar("T")


def row_of(
    make: Callable[..., T], readers: tuple[Callable[[Any], Any], ...], columns: str
) -> Callable[[Any], T]:
    def read(row: Any) -> T:
        if not isinstance(row, list) or len(row) != len(readers):
            raise ValueError(f"expected [{columns}]")
        return make(*(reader(item) for reader, item in zip(readers, row, strict=True)))

    return read


def or_none(read: Callable[[Any], T]) -> Callable[[Any], T | None]:
    return lambda value: None if value is None else read(value)


def required(data: Any, key: str, read: Callable[[Any], T]) -> T:
    """Read one field. Its name joins any error, which so comes to say where it arose."""
    if not isinstance(data, dict) or key not in data:
        raise ValueError(f'"{key}" is missing')
    try:
        return read(data[key])
    except ValueError as error:
        raise ValueError(f'in "{key}", {error}') from None


def optional(data: dict[str, Any], key: str, read: Callable[[Any], T], default: T) -> T:
    return default if data.get(key) in (None, []) else required(data, key, read)


def list_of(read: Callable[[Any], T], count: int | None = None) -> Callable[[Any], tuple[T, ...]]:
    def read_list(items: Any) -> tuple[T, ...]:
        if not isinstance(items, list) or count not in (None, len(items)):
            raise ValueError("expected a list" + ("" if count is None else f" of {count}"))
        return tuple(read(item) for item in items)

    return read_list


def points(*, least: int, gaps: bool = False) -> Callable[[Any], Floats]:
    def read(rows: Any) -> Floats:
        points = list_of(list_of(number_or_gap if gaps else number, 3))(rows)
        if len(points) < least:
            raise ValueError(f"expected {least} or more points")
        return np.reshape(points, (-1, 3))

    return read


def index(count: float) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        if type(value) is not int or not 0 <= value < count:
            raise ValueError(f"{value!r:.40} is not a whole number in range")
        return value

    return read


def direction(value: Any) -> Floats:
    vector = point(value)
    if abs(np.linalg.norm(vector) - 1) > UNIT_TOLERANCE:
        raise ValueError("expected a vector of length 1")
    return vector


def number(value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) < LARGEST_NUMBER:
        quoted = ", but text in quotes" if isinstance(value, str) else ""
        raise ValueError(f"{value!r:.40} is not a usable number{quoted}")
    return float(value)


def number_or_gap(value: Any) -> float:
    return math.nan if value is None else number(value)


def positive(value: Any) -> float:
    if number(value) <= 0:
        raise ValueError(f"{value} is not positive")
    return float(value)


def sigma(value: Any) -> float:
    if number(value) < 0:
        raise ValueError(f"{value} is negative")
    return float(value)


def probability(value: Any) -> float:
    if not 0 <= number(value) <= 1:
        raise ValueError(f"{value} is not between 0 and 1")
    return float(value)


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{value!r:.40} is not text")
    return value


def percentage(value: Any) -> float:
    if not 0 <= number(value) <= 100:
        raise ValueError("it is not a percentage")
    return float(value)


def boolean(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{value!r:.40} is neither true nor false")
    return value


def point(value: Any) -> Floats:
    return np.array(list_of(number, 3)(value))
