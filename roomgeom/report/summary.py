"""The words and numbers that the terminal, the pictures and the page share."""

import math
from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import dimensions, is_box, is_plan, room_axes, wall_distance
from roomgeom.quantities.air import celsius_at
from roomgeom.quantities.units import counted, listed
from roomgeom.report.lengths import METRES, Units, with_error
from roomgeom.result import Room, Stated, Wall

WALK_DECAY_NOTE = (
    "A walk gives no decay times, since its sweeps follow each other too closely. For those, "
    "record a sweep or a clap."
)
STATED = "Stated, not heard."
DECIDED = {
    "accepted": "Accepted by the user",
    "rejected": "Rejected by the user",
    "taped": "Taped by the user",
    "moved": "Moved by the user",
}
MOST_DECIMALS = 4  # a tenth of a millimetre: no wall is flatter than that
UNKNOWN = "-"
TIMES = " \N{MULTIPLICATION SIGN} "


def centre_name(room: Room) -> str:
    """The point from which distances are given."""
    if room.path is not None:
        return "middle of the walk"
    return "centre of the microphones" if len(room.microphones) else "middle of the room"


def wall_note(room: Room) -> str:
    """What the columns of `wall_rows` mean."""
    return (
        f"Distances are from the {centre_name(room)}. Tilt is the angle off the room's own axes.\n"
        "± is one standard deviation."
    )


def wall_header(units: Units) -> tuple[str, ...]:
    """The headings of `wall_rows`."""
    distance = "Distance" if units.feet else "Distance (m)"
    area = f"Area ({units.symbol(2)})"
    return "Surface", distance, "Outward normal", "Tilt (°)", area, "Echoes", "Probability", ""


WALL_HEADER = wall_header(METRES)


def wall_rows(room: Room, walls: Sequence[Wall], units: Units = METRES) -> list[tuple[str, ...]]:
    """The rows under `wall_header`, for ``room.walls`` or ``room.reflectors``.

    The last cell, which has no heading, says where a reflector is and why it is no wall, and
    marks what the user stated or decided.
    """
    decimals = _decimals([wall.distance_sigma for wall in walls])
    angle_decimals = _decimals([wall.angle_sigma_degrees for wall in walls])
    axes = room_axes(room)
    return [
        (
            wall.name,
            units.number(wall_distance(room, wall), wall.distance_sigma, decimals),
            format_vector(wall.normal),
            with_error(_tilt_degrees(wall, axes), wall.angle_sigma_degrees, angle_decimals),
            # An outline that stops at no wall stops arbitrarily, so its area means nothing.
            UNKNOWN if wall.open_edges or wall in room.reflectors else units.amount(wall.area, 2),
            str(wall.echo_count),
            format_probability(wall.probability),
            _remark(room, wall, units),
        )
        for wall in walls
    ]


def _tilt_degrees(wall: Wall, axes: Floats) -> float:
    return math.degrees(math.acos(min(np.abs(axes @ wall.normal).max(), 1)))


def _remark(room: Room, wall: Wall, units: Units) -> str:
    decided = f"{DECIDED[wall.decision]}." if wall.decision else ""
    if wall not in room.reflectors:
        return f"{wall.reason if wall.heard else STATED} {decided}".strip()
    if decided:
        return decided
    from roomgeom.report.reflectors import whereabouts

    place = whereabouts(room, wall, units)
    return f"{place[0].upper()}{place[1:]}. {wall.reason}".strip()


def size_line(room: Room, units: Units = METRES) -> str:
    """One sentence on the room's dimensions and volume, or on what is not known of them."""
    if not room.walls:
        return "No wall was found."
    size = dimensions(room)
    sides = list(zip(size, room.dimension_sigmas, strict=True))
    unheard = sum(not wall.heard for wall in room.walls)
    marks = [f"{counted(unheard, 'side')} stated, not heard"] if unheard else []
    marks += ["amended"] if decisions_note(room) else []
    stated = f" ({'; '.join(marks)})" if marks else ""
    if room.volume is not None:
        numbers = [units.number(side or 0.0, sigma) for side, sigma in sides]
        product = TIMES.join(f"({number})" if "±" in number else number for number in numbers)
        how = ("" if units.feet else " m") + ("" if is_box(room) else " overall")
        volume = units.amount(room.volume, 3, room.volume_sigma)
        return f"Closed room, {product}{how}, volume {volume} {units.symbol(3)}{stated}."
    known = [
        f"{name} {'not known' if side is None else units.length(side, sigma)}"
        for name, (side, sigma) in zip(size._fields, sides, strict=True)
    ]
    return f"{why_not_closed(room)}, so no volume: {', '.join(known)}{stated}."


def why_not_closed(room: Room) -> str:
    """A clause on why a room has no volume."""
    is_surrounded = room.walls and not room.openings
    if any(one.decision == "rejected" for one in room.reflectors) and room.openings:
        return "Not every side has a wall"
    return "Other sizes fit about as well" if is_surrounded else "Not every side was heard"


def stated_note(room: Room) -> str:
    """A sentence that names the walls which were not heard. Empty if all were."""
    names = [wall.name for wall in room.walls if not wall.heard]
    if names and len(names) == len(room.walls):
        return "Every surface was stated, and none was heard."
    return f"Stated, not heard: {listed(names)}." if names else ""


def decisions_note(room: Room) -> str:
    """A sentence for each kind of decision that the user made. Empty if there was none."""
    names: dict[str, list[str]] = {}
    for surface in (*room.walls, *room.reflectors):
        if surface.decision:
            names.setdefault(DECIDED[surface.decision], []).append(surface.name)
    return " ".join(f"{words}: {listed(own)}." for words, own in names.items())


def the(name: str) -> str:
    """A surface's name within a sentence.

    >>> the("floor"), the("wall 2")
    ('the floor', 'wall 2')
    """
    return f"the {name}" if name in ("floor", "ceiling") else name


def conditions(room: Room) -> dict[str, str]:
    """The size of the measurement, the speed of sound and the latency, as fitted and as stated."""
    if is_plan(room):
        return {"measurement": "none: the room is a plan"}
    earliest, latest = (f"{1000 * end(room.latencies):z.2f}" for end in (min, max))
    speed = f"{room.speed_of_sound:.1f} m/s"
    latency = f"{earliest if earliest == latest else f'{earliest} to {latest}'} ms"
    if stated := room.stated:
        air = f"as at {celsius_at(room.speed_of_sound):z.0f} °C"
        if stated.temperature is not None:
            speed += f" (fitted, {air}; {stated.temperature:g} °C stated)"
        elif stated.speed_of_sound is not None:
            speed += f" (fitted, {air}; {stated.speed_of_sound:g} m/s stated)"
        else:
            speed += f" (fitted, {air}; no temperature stated)"
        given = None if stated.latency is None else f"{1000 * stated.latency:z.2f} ms"
        latency += {None: " (fitted)", latency: " (stated)"}.get(
            given, f" (fitted; {given} stated)"
        )
        if stated.separate_timing or stated.claps:
            latency = f"fitted to each {'clap' if stated.claps else 'response'}"
    if room.path is not None:
        return _of_a_walk(room, room.path)
    return {"measurement": _equipment(room), "speed of sound": speed, "latency": latency}


def _of_a_walk(room: Room, path: Floats) -> dict[str, str]:
    """Nothing is taped, so the speed of sound is not fitted. It sets the scale."""
    stated = room.stated or Stated()
    is_stated = stated.temperature is not None or stated.speed_of_sound is not None
    origin = "as stated" if is_stated else "assumed; the temperature would fix the scale"
    metres = np.linalg.norm(np.diff(path[:, 1:], axis=0), axis=1).sum()
    return {
        "measurement": f"A walk of {metres:.0f} m in {np.ptp(path[:, 0]):.0f} s",
        "speed of sound": f"{room.speed_of_sound:.1f} m/s ({origin})",
    }


def _equipment(room: Room) -> str:
    stated = room.stated or Stated()
    used = len(room.microphones) - len(room.unused_microphones)
    receiver = "microphone position" if stated.separate_timing else "microphone"
    source = "clap" if stated.claps else "loudspeaker position"
    return f"{counted(used, receiver)}, {counted(len(room.sources), source)}"


def conditions_line(room: Room) -> str:
    """The `conditions` as one sentence."""
    (_, size), *others = conditions(room).items()
    if not others:
        return "The room is a plan, and nothing was measured."
    return f"{size}; {', '.join(f'{name} {text}' for name, text in others)}."


def brief(room: Room) -> str:
    """A room in a few lines, for `print`."""
    counts = counted(len(room.walls), "wall"), counted(len(room.reflectors), "reflector")
    return "\n  ".join(
        [
            f"Room with {counts[0]}, {counts[1]} and {counted(len(room.warnings), 'warning')}",
            size_line(room),
            conditions_line(room),
        ]
    )


def optional(value: float | None, form: str) -> str:
    """A number in a format, or the sign for one that is not known."""
    return UNKNOWN if value is None else format(value, form)


def band_name(hertz: int) -> str:
    """The heading of an octave band.

    >>> band_name(500), band_name(2000)
    ('500 Hz', '2 kHz')
    """
    return f"{hertz} Hz" if hertz < 1000 else f"{hertz / 1000:g} kHz"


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


def _decimals(sigmas: Sequence[float]) -> int:
    """Decimals for a column: enough for the first digit of its smallest error bar."""
    smallest = min(filter(math.isfinite, sigmas), default=1.0)
    first_digit = -math.floor(math.log10(max(smallest, 10**-MOST_DECIMALS)))
    return max(first_digit, 1)
