"""An explanation of the early reflections as tables and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict

from roomgeom.acoustics.panels import Panel
from roomgeom.acoustics.reflections import Explanation, Reflection, Unexplained
from roomgeom.acoustics.strength import Strength
from roomgeom.geometry.extent import source_name
from roomgeom.io.json_text import format_json
from roomgeom.report.lengths import METRES, Units, with_error
from roomgeom.report.summary import TIMES, UNKNOWN, band_name, format_vector, optional
from roomgeom.result import Room

REFLECTION_HEADER = ("Delay (ms)", "Level (dB)", "Path (m)", "Surfaces", "Bounces at x y z (m)")
UNEXPLAINED_HEADER = ("Delay (ms)", "Level (dB)", "Bounce at x y z (m)", "Reflector")
PANEL_HEADER = ("Surface", "Width \N{MULTIPLICATION SIGN} height", "Centre", "Level (dB)", "For")
TREATMENT_HEADER = ("Surface", "Delay (ms)", "Level (dB)", "Where")
STRENGTH_HEADER = ("Surface", "Strength", "Level (dB)", "Spread (dB)", "Single echoes")
CSV_HEADER = (
    *("source", "microphone", "microphone_name", "delay_ms", "level_db", "path_m", "order"),
    "surfaces",
)
NAMED_SOURCES = 3
THEN = " > "
NEPER_DB = 8.686


def reflection_rows(reflections: Sequence[Reflection]) -> list[tuple[str, ...]]:
    """The rows under `REFLECTION_HEADER`."""
    return [
        (
            *_delay_and_level(reflection),
            f"{reflection.path_length:.2f}",
            THEN.join(reflection.surfaces),
            THEN.join(f"({format_vector(point)})" for point in reflection.bounces),
        )
        for reflection in reflections
    ]


def unexplained_rows(peaks: Sequence[Unexplained]) -> list[tuple[str, ...]]:
    """The rows under `UNEXPLAINED_HEADER`."""
    return [
        (
            *_delay_and_level(peak),
            UNKNOWN if peak.place is None else f"({format_vector(peak.place)})",
            peak.reflector or UNKNOWN,
        )
        for peak in peaks
    ]


def treatment_rows(reflections: Sequence[Reflection]) -> list[tuple[str, ...]]:
    """The rows under `TREATMENT_HEADER`: the single bounces, the loudest first."""
    single = [reflection for reflection in reflections if len(reflection.surfaces) == 1]
    return [
        (one.surfaces[0], *_delay_and_level(one), from_edges(one.edges) or UNKNOWN)
        for one in sorted(single, key=lambda one: -(one.level_db or 0))
    ]


def panel_rows(room: Room, panels: Sequence[Panel], units: Units = METRES) -> list[tuple[str, ...]]:
    """The rows under `PANEL_HEADER`."""
    return [
        (
            panel.surface,
            panel_size(panel, units),
            from_edges(panel.edges, units) or UNKNOWN,
            f"{panel.level_db:z.1f}",
            _sources(room, panel.sources),
        )
        for panel in panels
    ]


def panel_size(panel: Panel, units: Units) -> str:
    """Its width and height."""
    return f"{units.number(panel.width)}{TIMES}{units.length(panel.height)}"


def _sources(room: Room, rows: Sequence[int]) -> str:
    if len(rows) > NAMED_SOURCES:
        return f"{len(rows)} positions"
    return ", ".join(source_name(room, row) for row in rows)


def from_edges(edges: Sequence[tuple[str, float]], units: Units = METRES) -> str:
    """A place on a surface, in words.

    >>> from_edges([("wall 2", 1.2), ("floor", 0.954)])
    '1.20 m from wall 2, 0.95 m from floor'
    """
    return ", ".join(f"{units.length(length)} from {surface}" for surface, length in edges)


def strength_rows(strengths: Sequence[Strength]) -> list[tuple[str, ...]]:
    """The rows under `STRENGTH_HEADER`."""
    return [
        (
            strength.surface,
            optional(strength.factor, ".2f"),
            optional(strength.level_db, "z.1f"),
            optional(strength.spread_db, ".1f"),
            str(strength.echo_count),
        )
        for strength in strengths
    ]


def band_table(strengths: Sequence[Strength]) -> list[tuple[str, ...]]:
    """A header and a row for each wall: its factors, with their error bars.

    Empty if no band of any wall is known.
    """
    if not any(any(strength.factors) for strength in strengths):
        return []
    return [("Surface", *map(band_name, strengths[0].bands))] + [
        (
            strength.surface,
            *(
                UNKNOWN
                if factor is None
                else with_error(factor, sigma and factor * sigma / NEPER_DB, 2)
                for factor, sigma in zip(strength.factors, strength.sigmas_db, strict=True)
            ),
        )
        for strength in strengths
        if strength.bands == strengths[0].bands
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


def _delay_and_level(peak: Reflection | Unexplained) -> tuple[str, str]:
    return f"{1000 * peak.delay:z.2f}", optional(peak.level_db, "z.1f")
