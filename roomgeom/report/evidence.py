"""For each surface, the responses lined up on the moment at which its first echo is due.

A real surface makes an upright ridge through the middle. Peaks that fit it by chance do not.
"""

import base64
import io
from collections.abc import Sequence, Set
from dataclasses import dataclass

import numpy as np

from roomgeom.acoustics.channels import direct_seconds
from roomgeom.acoustics.peaks import MERGED
from roomgeom.arrays import Floats
from roomgeom.geometry.extent import on_outline
from roomgeom.geometry.planes import bounce_points, mirror
from roomgeom.geometry.reshaping import room_layout
from roomgeom.report.traces import Trace
from roomgeom.result import Room, Wall

REACH = 0.002  # s shown on each side of the echo
OFFSETS = np.linspace(-REACH, REACH, 121)
SPAN_DB = 15.0  # above a response's own median there, at which the picture is darkest
PULSE = 0.06e-3  # s: the width with which an arrival is drawn, where there are no samples
OUTLINE_MARGIN = 0.1  # m by which a bounce may miss a surface

EchoKey = tuple[int, int, tuple[int, ...]]  # source, microphone and walls


@dataclass(frozen=True, eq=False)
class Stack:
    """(responses, len(OFFSETS)) `levels_db` above each one's median. NaN where there is none."""

    levels_db: Floats

    @property
    def mean_db(self) -> Floats:
        """The mean of the responses at each offset."""
        counts = np.isfinite(self.levels_db).sum(axis=0)
        return np.asarray(np.nansum(self.levels_db, axis=0) / np.maximum(counts, 1))

    @property
    def height_db(self) -> float:
        """The mean at the moment at which the echo is due."""
        return float(self.mean_db[len(OFFSETS) // 2])


def stacks(room: Room, traces: Sequence[Trace]) -> list[Stack]:
    """One for each wall and then each reflector, of the traces that could hold its first echo."""
    traces = [trace for trace in traces if trace.echoes]
    sources = room.sources[[trace.source for trace in traces]]
    microphones = room.microphones[[trace.microphone for trace in traces]]
    directs = [direct_seconds(room, one.echoes) - room.latencies[one.source] for one in traces]
    layout = room_layout(room)
    starts, ends = layout.in_front(sources), layout.in_front(microphones)
    heard = {(echo.source, echo.microphone, echo.walls) for echo in room.echoes}
    found = []
    for surface in (*room.walls, *room.reflectors):
        images = mirror(sources, surface.normal, surface.offset)
        lengths, straight = (np.linalg.norm(one - microphones, axis=1) for one in (images, sources))
        delays = (lengths - straight) / room.speed_of_sound
        rows = [
            _row(traces[row], directs[row], delays[row], heard)
            for row in np.flatnonzero(delays > MERGED)
            if _bounces_on(surface, starts[row], ends[row])
        ]
        rows = [row for row in rows if np.isfinite(row[len(OFFSETS) // 2])]
        found.append(Stack(np.reshape(rows, (-1, len(OFFSETS)))))
    return found


def picture_address(stack: Stack, colour: str) -> str:
    """The stack as an address that holds a picture, with a pixel for each level."""
    from matplotlib.colors import to_rgb
    from matplotlib.image import imsave

    shades = (np.nan_to_num(stack.levels_db) / SPAN_DB).clip(0, 1)[..., None]
    pixels = np.round(255 * (1 - shades * (1 - 0.7 * np.array(to_rgb(colour))))).astype(np.uint8)
    image = io.BytesIO()
    imsave(image, pixels, format="png", metadata={"Software": "roomgeom"})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def curve_points(stack: Stack) -> str:
    """The mean as the points of an SVG line, in a box of 100 by 100."""
    heights = 100 * (1 - (stack.mean_db / SPAN_DB).clip(0, 1))
    across = np.linspace(0, 100, len(OFFSETS))
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, heights, strict=True))


def _bounces_on(surface: Wall, source: Floats, microphone: Floats) -> bool:
    if max(source @ surface.normal, microphone @ surface.normal) >= surface.offset:
        return False
    bounce = bounce_points(source[None], microphone, surface.normal, surface.offset)
    return bool(on_outline(surface, bounce, OUTLINE_MARGIN)[0])


def _row(trace: Trace, direct: float, delay: float, heard: Set[EchoKey]) -> Floats:
    seconds = direct + delay + OFFSETS
    if trace.curve_db is None:
        pulses = np.exp(-(((seconds[:, None] - trace.seconds) / PULSE) ** 2) / 2)
        # A result also has a level wherever an echo was due, which is no evidence that one came.
        came = [
            not peak.walls or (peak.source, peak.microphone, peak.walls) in heard
            for peak in trace.echoes
        ]
        levels = SPAN_DB * pulses[:, came].max(axis=1, initial=0)
    else:
        times = trace.duration * (np.arange(len(trace.curve_db)) + 0.5) / len(trace.curve_db)
        levels = np.interp(seconds, times, trace.curve_db, right=np.nan)
    levels[seconds < direct + MERGED] = np.nan
    if trace.curve_db is None or np.isnan(levels).all():
        return np.asarray(levels)
    return np.asarray(levels - np.nanmedian(levels))
