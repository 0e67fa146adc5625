"""Move the labels of a drawing until none covers another, a marker or a wall."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from roomgeom.arrays import Floats
from roomgeom.report import palette

NO_BOXES = np.empty((0, 4))
MARKER_POINTS = 3.5  # from a marker's centre to its edge
LINE_POINTS = 2.0  # the same of a wall's line
LINE_SAMPLES = 150
# Points of clear space between a label and its place, tried in turn. Beyond the first two, a
# line leads back to the place.
NEAR, FAR = (4.0, 8.0), (18.0, 32.0, 50.0, 75.0)
WAYS = np.array([[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1]])


def place_labels(
    axes: Axes, needed: Sequence[Annotation], spare: Sequence[Annotation] = (), *,
    markers: Floats | None = None, fixed: Sequence[Annotation] = (), lines: Sequence[Floats] = (),
) -> None:  # fmt: skip
    """Place the `needed` labels, and then each `spare` one that has room right beside its place.

    None covers `fixed` text, the (n, 2) `markers` or any of the (2, 2) `lines`.
    """
    axes.autoscale_view()
    axes.apply_aspect()
    along = [np.linspace(line[0], line[1], LINE_SAMPLES) for line in lines]
    taken = np.vstack(
        [
            NO_BOXES,
            *(text.get_window_extent().extents for text in fixed),
            *(_boxes(axes, points, LINE_POINTS) for points in along),
            NO_BOXES if markers is None else _boxes(axes, markers, MARKER_POINTS),
        ]
    )
    for label in needed:
        taken = _place(axes, label, (*NEAR, *FAR), taken)
    for label in spare:
        taken = _place(axes, label, NEAR[:1], taken)


def untangle(
    labels: list[Annotation], rises: Sequence[float] = (0, -18), taken: Floats = NO_BOXES
) -> Floats:
    """Raise each label by the first of `rises` (points) that finds free space, or remove it.

    `taken` holds (n, 4) boxes in pixels, and is returned with the labels' boxes added.
    """
    shifts = np.column_stack([np.zeros(len(rises)), rises])
    for label in labels:
        taken, _ = _shift(label, shifts, taken)
    return taken


def _place(axes: Axes, label: Annotation, gaps: Sequence[float], taken: Floats) -> Floats:
    """Leave a label where it is if that is free, or else put it beside that point."""
    box, scale = label.get_window_extent(), _pixels_per_point(label)
    half = np.array(box.size) / 2 / scale
    to_place = (axes.transData.transform(label.xy) - box.min) / scale - half
    shifts = np.vstack([np.zeros(2), *(to_place + WAYS * (half + gap) for gap in gaps)])
    taken, chosen = _shift(label, shifts, taken)
    if chosen is not None and chosen > len(NEAR) * len(WAYS):
        ends = axes.transData.transform(label.xy).clip(taken[-1, :2], taken[-1, 2:])
        leader = np.array([label.xy, axes.transData.inverted().transform(ends)])
        axes.plot(*leader.T, color=palette.MUTED, linewidth=0.5, scalex=False, scaley=False)
    return taken


def _shift(label: Annotation, shifts: Floats, taken: Floats) -> tuple[Floats, int | None]:
    """Move a label by the first of (n, 2) `shifts` that is free, or remove it.

    Returns the (n, 4) boxes in pixels that are taken then, and which shift it was.
    """
    boxes = label.get_window_extent().extents + np.tile(shifts, 2) * _pixels_per_point(label)
    covers = (boxes[:, None, :2] < taken[:, 2:]) & (boxes[:, None, 2:] > taken[:, :2])
    free = np.flatnonzero(~np.any(np.all(covers, axis=2), axis=1))
    if not len(free):
        label.remove()
        return taken, None
    right, up = label.xyann + shifts[free[0]]
    label.xyann = (right, up)
    return np.vstack([taken, boxes[free[0]]]), int(free[0])


def _boxes(axes: Axes, points: Floats, radius: float) -> Floats:
    centres, reach = axes.transData.transform(points), radius * axes.figure.dpi / 72
    return np.hstack([centres - reach, centres + reach])


def _pixels_per_point(label: Annotation) -> float:
    assert label.figure is not None
    return label.figure.dpi / 72
