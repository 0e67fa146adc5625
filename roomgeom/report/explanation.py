"""An explanation of the early reflections as tables and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict

from roomgeom.acoustics.reflections import Explanation, Reflection, Strength
from roomgeom.io.json_text import format_json
from roomgeom.report.summary import UNKNOWN, format_vector
from roomgeom.result import Room

REFLECTION_HEADER = ("Delay (ms)", "Level (dB)", "Path (m)", "Surfaces", "Bounces at x y z (m)")
STRENGTH_HEADER = ("Surface", "Strength", "Level (dB)", "Spread (dB)", "Single echoes")
CSV_HEADER = (
    *("source", "microphone", "microphone_name", "delay_ms", "level_db", "path_m", "order"),
    "surfaces",
)
THEN = " > "


def reflection_rows(reflections: Sequence[Reflection]) -> list[tuple[str, ...]]:
    """The rows under `REFLECTION_HEADER`."""
    return [
        (
            f"{1000 * reflection.delay:z.2f}",
            _optional(reflection.level_db, "z.1f"),
            f"{reflection.path_length:.2f}",
            THEN.join(reflection.surfaces),
            THEN.join(f"({format_vector(point)})" for point in reflection.bounces),
        )
        for reflection in reflections
    ]


def strength_rows(strengths: Sequence[Strength]) -> list[tuple[str, ...]]:
    """The rows under `STRENGTH_HEADER`."""
    return [
        (
            strength.surface,
            _optional(strength.factor, ".2f"),
            _optional(strength.level_db, "z.1f"),
            _optional(strength.spread_db, ".1f"),
            str(strength.echo_count),
        )
        for strength in strengths
    ]


def csv_rows(room: Room, reflections: Sequence[Reflection]) -> list[list[object]]:
    """A header and a row for each reflection, with three columns for each bounce."""
    order = max((len(reflection.surfaces) for reflection in reflections), default=1)
    columns = [f"bounce{number + 1}_{axis}" for number in range(order) for axis in "xyz"]
    rows: list[list[object]] = [[*CSV_HEADER, *columns]]
    for reflection in reflections:
        coordinates = reflection.bounces.round(3).ravel().tolist()
        rows.append(
            [
                reflection.source,
                reflection.microphone,
                room.microphone_names[reflection.microphone],
                round(1000 * reflection.delay, 3),
                None if reflection.level_db is None else round(reflection.level_db, 1),
                round(reflection.path_length, 3),
                len(reflection.surfaces),
                THEN.join(reflection.surfaces),
                *coordinates,
                *[None] * (len(columns) - len(coordinates)),
            ]
        )
    return rows


def explanation_to_json(explanation: Explanation) -> str:
    """The fields of an `Explanation`, under their own names."""
    return format_json({"format": "roomgeom.explanation", "version": 1, **asdict(explanation)})


def _optional(value: float | None, form: str) -> str:
    return UNKNOWN if value is None else format(value, form)
