"""The words and numbers that the terminal, the pictures and the page share."""

import math
from collections.abc import Sequence

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import dimensions, wall_distance
from roomgeom.result import Room, Wall

WALL_HEADER = ("Surface", "Distance (m)", "Outward normal", "Tilt (°)", "Area (m²)", "Echoes")
WALL_NOTE = "Distances are from the centre of the microphones. ± is one standard deviation."
MOST_DECIMALS = 4  # a tenth of a millimetre: no wall is flatter than that
UNKNOWN = "-"


def wall_rows(room: Room, walls: Sequence[Wall]) -> list[tuple[str, ...]]:
    """The rows under `WALL_HEADER`, for ``room.walls`` or ``room.reflectors``."""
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
        )
        for wall in walls
    ]


def size_line(room: Room) -> str:
    """One sentence on the room's dimensions and volume, or on what is not known of them."""
    if not room.walls:
        return "No wall was found."
    size = dimensions(room)
    if room.closed:
        lengths = " \N{MULTIPLICATION SIGN} ".join(f"{side:.2f}" for side in size)
        return f"Closed room, {lengths} m overall, volume {room.volume:.1f} m³."
    sides = [
        f"{name} {'not known' if side is None else f'{side:.2f} m'}"
        for name, side in size._asdict().items()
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
