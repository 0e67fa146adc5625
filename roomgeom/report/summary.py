"""The words and numbers that the terminal, the pictures and the page share."""

import math
from collections.abc import Sequence

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import dimensions, wall_distance
from roomgeom.result import Room, Wall

WALL_HEADER = (
    "Surface",
    "Distance (m)",
    "Outward normal",
    "Tilt (°)",
    "Area (m²)",
    "Echoes",
    "Probability",
    "",
)
WALL_NOTE = "Distances are from the centre of the microphones. ± is one standard deviation."
MOST_DECIMALS = 4  # a tenth of a millimetre: no wall is flatter than that
UNKNOWN = "-"


def wall_rows(room: Room, walls: Sequence[Wall]) -> list[tuple[str, ...]]:
    """The rows under `WALL_HEADER`, for ``room.walls`` or ``room.reflectors``.

    The last cell, which has no heading, says why a reflector is no wall.
    """
    decimals = _decimals([wall.distance_sigma for wall in walls])
    angle_decimals = _decimals([wall.angle_sigma_degrees for wall in walls])
    return [
        (
            wall.name,
            f"{wall_distance(room, wall):z.{decimals}f} {_error(wall.distance_sigma, decimals)}",
            format_vector(wall.normal),
            _error(wall.angle_sigma_degrees, angle_decimals),
            # An outline that stops at no wall stops arbitrarily, so its area means nothing.
            UNKNOWN if wall.open_edges or wall in room.reflectors else f"{wall.area:.1f}",
            str(wall.echo_count),
            format_probability(wall.probability),
            wall.reason,
        )
        for wall in walls
    ]


def size_line(room: Room) -> str:
    """One sentence on the room's dimensions and volume, or on what is not known of them."""
    if not room.walls:
        return "No wall was found."
    size = dimensions(room)
    lengths = [
        None if side is None else with_error(side, sigma, 2)
        for side, sigma in zip(size, room.dimension_sigmas, strict=True)
    ]
    if room.volume is not None:
        product = " \N{MULTIPLICATION SIGN} ".join(
            f"({length})" if "±" in length else length for length in map(str, lengths)
        )
        volume = with_error(room.volume, room.volume_sigma, 1)
        return f"Closed room, {product} m overall, volume {volume} m³."
    sides = [
        f"{name} {'not known' if side is None else f'{side} m'}"
        for name, side in zip(size._fields, lengths, strict=True)
    ]
    return f"Open room, so no volume: {', '.join(sides)}."


def conditions_line(room: Room) -> str:
    """One sentence on the measurement: its size, the speed of sound and the latency."""
    used = len(room.microphones) - len(room.unused_microphones)
    earliest, latest = (
        f"{1000 * value:z.2f}" for value in (min(room.latencies), max(room.latencies))
    )
    latency = earliest if earliest == latest else f"{earliest} to {latest}"
    return (
        f"{counted(used, 'microphone')}, {counted(len(room.sources), 'loudspeaker position')}; "
        f"speed of sound {room.speed_of_sound:.1f} m/s, latency {latency} ms."
    )


def counted(count: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "wall"), counted(6, "wall")
    ('1 wall', '6 walls')
    """
    return f"{count} {noun}{'' if count == 1 else 's'}"


def with_error(value: float, sigma: float | None, decimals: int) -> str:
    """A number with its error bar, if it has one.

    >>> with_error(4.872, 0.013, 2), with_error(4.872, None, 2)
    ('4.87 ± 0.01', '4.87')
    """
    return f"{value:z.{decimals}f}" + ("" if sigma is None else f" {_error(sigma, decimals)}")


def format_probability(probability: float | None) -> str:
    """A percentage, which is never rounded to a certainty.

    >>> format_probability(0.874), format_probability(0.9999), format_probability(None)
    ('87%', '>99%', '-')
    """
    if probability is None:
        return UNKNOWN
    return {0: "<1%", 100: ">99%"}.get(round(100 * probability), f"{probability:.0%}")


def format_vector(vector: Floats) -> str:
    """Coordinates that line up in a column."""
    return " ".join(f"{value:+z.2f}" for value in vector)


def _error(sigma: float, decimals: int) -> str:
    """An error bar, which is never rounded to nothing."""
    return f"± {max(sigma, 10**-decimals):.{decimals}f}" if math.isfinite(sigma) else "± ?"


def _decimals(sigmas: Sequence[float]) -> int:
    """Decimals for a column: enough for the first digit of its smallest error bar."""
    smallest = min(filter(math.isfinite, sigmas), default=1.0)
    first_digit = -math.floor(math.log10(max(smallest, 10**-MOST_DECIMALS)))
    return max(first_digit, 1)
