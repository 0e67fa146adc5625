"""The picture on the page of method: image sources, and a right and a wrong room's predictions."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.signal import hilbert
from scipy.spatial.distance import cdist

import roomgeom
from roomgeom.simulation import Realism

SIZE = np.array([5.2, 3.9, 2.6])
SOURCE = np.array([3.7, 2.5, 1.2])
MICROPHONES = np.array([[1.3, 1.1, 1.0], [2.2, 0.9, 1.7], [1.1, 2.0, 1.5]])
CLUTTER = Realism(furniture=4, scattering=0.05)
WRONG_BY = 0.5  # m: how far the rival room has moved the east wall
# Each wall's axis and its place along it.
WALLS = {"east": (0, SIZE[0]), "north": (1, SIZE[1]), "west": (0, 0.0), "south": (1, 0.0)}
WALLS |= {"floor": (2, 0.0), "ceiling": (2, SIZE[2])}
INK, FAINT, EAST, NORTH, RIVAL = "#1f2937", "#9ca3af", "#1d6fc4", "#d97706", "#c62828"
COLOURS = {"east": EAST, "north": NORTH}
SHOWN_MS, SHOWN_DB, ROW = (6, 21), 26, 1.3  # a row of curves is so many curves high


def draw_method(path: Path) -> None:
    """Simulate a furnished box, and draw its plan beside three of its responses."""
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    plan, curves = figure.subplots(1, 2, width_ratios=(1, 1.25))
    _draw_plan(plan)
    _draw_responses(curves)
    figure.savefig(path, dpi=130)


def _image(axis: int, place: float) -> np.ndarray:
    image = SOURCE.copy()
    image[axis] = 2 * place - SOURCE[axis]
    return image


def _draw_plan(axes: Axes) -> None:
    axes.add_patch(Rectangle((0, 0), *SIZE[:2], facecolor="#f3f4f6", edgecolor=FAINT, lw=2))
    listener = MICROPHONES[0]
    axes.plot(*np.c_[SOURCE, listener][:2], color=INK, lw=1)
    for name, colour in COLOURS.items():
        axis, place = WALLS[name]
        image = _image(axis, place)
        share = (place - listener[axis]) / (image[axis] - listener[axis])
        bounce = listener + share * (image - listener)
        axes.plot(*np.c_[SIZE * np.eye(3)[axis], SIZE][:2], color=colour, lw=3)
        axes.plot(*np.c_[SOURCE, bounce, listener][:2], color=colour, lw=1.2)
        axes.plot(*np.c_[bounce, image][:2], color=colour, lw=1.2, ls="--")
        axes.plot(*image[:2], "D", color=colour, markerfacecolor="white", markersize=8)
        label = f"image in\nthe {name} wall"
        axes.text(image[0], image[1] + 0.2, label, color=colour, ha="center", va="bottom")
    axes.plot([SIZE[0] + WRONG_BY] * 2, [0, SIZE[1]], color=RIVAL, ls=":", lw=2)
    axes.text(SIZE[0] + WRONG_BY + 0.1, 0.3, "a rival's\neast wall", color=RIVAL)
    axes.plot(*SOURCE[:2], "D", color=INK, markersize=8)
    axes.text(SOURCE[0] - 0.2, SOURCE[1] - 0.6, "source", color=INK)
    axes.plot(*MICROPHONES.T[:2], "o", color=INK)
    for number, (x, y, _) in enumerate(MICROPHONES, 1):
        axes.text(x - 0.1, y - 0.35, f"mic {number}", color=INK, ha="center")
    axes.set(xlim=(-0.2, 7.8), ylim=(-0.3, 6.3), aspect="equal")
    axes.set_title("A wall lies half-way to its image source", loc="left", weight="bold")
    axes.set_axis_off()


def _draw_responses(axes: Axes) -> None:
    scene = roomgeom.simulate(SIZE, MICROPHONES, [SOURCE], realism=CLUTTER, duration=0.04)
    responses = scene.responses[0]
    envelopes = np.abs(hilbert(responses.samples))
    heights = np.maximum(20 * np.log10(envelopes / envelopes.max()) / SHOWN_DB + 1, 0)
    times = 1000 * np.arange(heights.shape[1]) / responses.rate
    rival = _image(0, SIZE[0] + WRONG_BY)
    others = [_image(*wall) for name, wall in WALLS.items() if name not in COLOURS]
    predictions = [
        ("direct", [SOURCE], "^", INK),
        *((name, [_image(*WALLS[name])], "^", colour) for name, colour in COLOURS.items()),
        ("other surfaces", others, "^", FAINT),
        ("rival's east", [rival], "x", RIVAL),
    ]
    bases = -ROW * np.arange(len(MICROPHONES))
    for base, curve in zip(bases, heights, strict=True):
        axes.fill_between(times, base, base + curve, color="#4b5563", lw=0)
    for label, points, marker, colour in predictions:
        arrivals = 1000 * cdist(points, MICROPHONES) / scene.speed_of_sound
        below = np.tile(bases - 0.1, len(points))
        axes.plot(arrivals.ravel(), below, marker, color=colour, label=label)
    axes.legend(loc="upper center", ncols=5, frameon=False, handletextpad=0, columnspacing=0.6)
    axes.set_yticks(bases + 0.4, [f"mic {row + 1}" for row in range(len(bases))])
    axes.set(xlim=SHOWN_MS, xlabel="Time since the sound left (ms)")
    axes.set_ylim(bases[-1] - 0.3, 1.45)
    axes.set_title("The right room predicts a peak at every microphone", loc="left", weight="bold")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False)
