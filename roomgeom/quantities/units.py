"""Lengths, times and channel lists as people write them."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

from roomgeom.errors import InputError

METRES_PER = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
MOST_CHANNELS = 1024  # in one file; libsndfile reads no more

_SPELLINGS = {
    "m": r"m|met(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "ft": r"ft|foot|feet|'",
    "in": r"ins?|inch|inches|\"|''",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|milliseconds?",
    "us": r"[uµμ]s|microseconds?",
    "samples": r"samples?",
}
DECAY_TIMES = (0.05, 20.0)  # s: from a vocal booth to a cathedral


@lru_cache(maxsize=256)  # a table repeats a few words in thousands of cells
def unit_symbol(word: str) -> str | None:
    """The symbol of a unit of length or time, or None if `word` is not one.

    >>> unit_symbol("Millimetres"), unit_symbol("furlong")
    ('mm', None)
    """
    word = word.strip().rstrip(".").lower()
    return next((symbol for symbol, form in _SPELLINGS.items() if re.fullmatch(form, word)), None)


def parse_length_unit(unit: str) -> str:
    """The symbol of a unit of length, which is a key of `METRES_PER`."""
    symbol = unit_symbol(str(unit))
    if symbol is None or symbol not in METRES_PER:
        raise InputError(f"'{unit}' is not a unit of length. Use one of {', '.join(METRES_PER)}.")
    return symbol


def split_latency(latency: str | float) -> tuple[float, str]:
    """The number and the unit of a latency. Text must name its unit; a number is in seconds."""
    if isinstance(latency, str):
        number, word = re.findall(r"(?s)^(.*?)([^\W\d]*)$", latency.strip())[0]
        unit = unit_symbol(word)
    else:
        number, word, unit = str(latency), "s", "s"
    try:
        value = float(number.replace(",", "."))
    except ValueError:
        value = math.nan
    if value == 0 and not word:  # zero is the same in every unit
        return 0.0, "s"
    grouped = unit == "samples" and re.fullmatch(r"\d+,\d{3}", number.strip())
    if grouped or not math.isfinite(value) or unit is None or unit in METRES_PER:
        raise InputError(
            f"Cannot read the latency '{latency}'. "
            "Give a number and its unit, such as 3.5ms, 0.0035s or 168samples."
        )
    return value, unit


def parse_latency(latency: str | float, rate: float | None = None) -> float:
    """A latency in seconds. `rate`, in samples per second, is needed for one given in samples.

    >>> parse_latency("3.5ms"), parse_latency("168 samples", 48000), parse_latency(0.0035)
    (0.0035, 0.0035, 0.0035)
    """
    value, unit = split_latency(latency)
    if unit != "samples":
        return value * SECONDS_PER[unit]
    if rate is None:
        raise InputError(
            f"The latency '{latency}' is in samples, but arrival times have no sample rate. "
            "Give it in ms or s."
        )
    return value / rate


def parse_channels(channels: str | Sequence[int]) -> tuple[int, ...]:
    """Channel numbers, which count from 1 as on a recorder, in the order given.

    >>> parse_channels("1-4,7")
    (1, 2, 3, 4, 7)
    """
    try:
        numbers = _expand(channels) if isinstance(channels, str) else [*channels]
        if not numbers or any(number != int(number) for number in numbers):
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot read the channels '{channels}'. Give numbers and ranges, such as 1-4,7."
        ) from None
    for index, number in enumerate(numbers):
        if not 1 <= number <= MOST_CHANNELS:
            raise InputError(
                f"There is no channel {number}: channels count from 1, as on a recorder, "
                f"up to {MOST_CHANNELS}."
            )
        if number in numbers[:index]:
            raise InputError(f"Channel {number} is chosen twice. Give each channel once.")
    return tuple(int(number) for number in numbers)


def format_channels(numbers: Sequence[int]) -> str:
    """Channel numbers as `parse_channels` reads them.

    >>> format_channels([3, 4, 5, 8, 1])
    '3-5,8,1'
    """
    groups = groupby(enumerate(numbers), key=lambda item: item[1] - item[0])
    runs = [[number for _, number in group] for _, group in groups]
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _expand(text: str) -> list[int]:
    numbers: list[int] = []
    for part in re.sub(r"\s*[-\N{EN DASH}]\s*", "-", text).replace(",", " ").split():
        first, last = map(int, part.split("-") if "-" in part else (part, part))
        step = 1 if last >= first else -1
        numbers += range(first, last + step, step)[: MOST_CHANNELS + 1]
    return numbers


def counted(count: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "wall"), counted(6, "wall")
    ('1 wall', '6 walls')
    """
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str]) -> str:
    """Words as a sentence lists them.

    >>> listed(["1", "2", "5"])
    '1, 2 and 5'
    """
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def named_channels(tracks: Sequence[int]) -> str:
    """Tracks as a sentence names them.

    >>> named_channels([2]), named_channels([2, 5])
    ('channel 2', 'channels 2 and 5')
    """
    return f"channel{'s' * (len(tracks) > 1)} {listed([str(track) for track in tracks])}"


def parse_decay_time(typed: str | float) -> float:
    """Seconds, from a number of them or from text with a unit.

    >>> parse_decay_time("0.3s"), parse_decay_time("450 ms"), parse_decay_time("0,4")
    (0.3, 0.45, 0.4)
    """
    found = re.fullmatch(r"(\d*[.,]?\d+) *(ms|s|)", str(typed).strip().lower())
    seconds = float(found[1].replace(",", ".")) / (1000 if found[2] == "ms" else 1) if found else 0
    if not DECAY_TIMES[0] <= seconds <= DECAY_TIMES[1]:
        raise InputError(
            f"'{typed}' is not a decay time from {DECAY_TIMES[0]:g} to {DECAY_TIMES[1]:g} s. "
            "Give one such as 0.3s or 300ms."
        )
    return seconds
