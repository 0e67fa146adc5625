"""Other people's recordings of real rooms. docs/accuracy.md credits them."""

import json
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from roomgeom import reconstruct
from roomgeom.api.listening import listen

FEWEST_WALLS = {"epfl-classroom": 5, "dirha-living-room": 4, "dechorate-lab": 3}


@dataclass
class Count:
    found: int
    false: int


def positions(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def count_walls(folder, *, disguised=False):
    """`disguised` turns and moves the frame, and shuffles the channels."""
    truth, microphones = (
        json.loads((folder / "truth.json").read_text()),
        positions(folder / "mics.csv"),
    )
    stated = dict(zip(truth["options"][::2], truth["options"][1::2], strict=True))
    order, turn, shift = np.arange(len(microphones)), Rotation.identity(), np.zeros(3)
    if disguised:
        order = np.random.default_rng(0).permutation(order)
        turn, shift = Rotation.from_euler("z", 1.1), np.array([4.0, -7.0, 1.5])
    takes = [
        replace(
            take,
            seconds=tuple(take.seconds[m] for m in order),
            amplitudes=tuple(take.amplitudes[m] for m in order),
        )
        for take in listen(sorted(folder.glob("*.wav")) or folder / "arrivals.csv").takes
    ]
    sources = positions(folder / stated["--sources"]) if "--sources" in stated else None
    room = reconstruct(
        takes,
        turn.apply(microphones[order]) + shift,
        sources=None if sources is None else turn.apply(sources) + shift,
        latency=stated["--latency"],
        temperature=float(stated["--temperature"]) if "--temperature" in stated else None,
    )

    centre, limit = microphones.mean(axis=0), truth["tolerance"]
    moved_centre = turn.apply(centre) + shift

    def agree(wall, true):
        error = (
            wall.offset - wall.normal @ moved_centre - (true["offset"] - centre @ true["normal"])
        )
        parallel = wall.normal @ turn.apply(true["normal"]) > np.cos(np.radians(limit["degrees"]))
        return parallel and abs(error) < limit["metres"]

    pairs = np.array([[agree(wall, true) for true in truth["walls"]] for wall in room.walls])
    required = [true.get("audible", True) for true in truth["walls"]]
    matched = pairs.any(axis=0)
    return Count(int(matched[required].sum()), len(room.walls) - int(matched.sum()))


def test_three_rooms_from_their_responses_in_any_frame_and_order(measured):
    counts = {name: count_walls(measured / "rooms" / name) for name in FEWEST_WALLS}
    assert sum(count.false for count in counts.values()) <= 1
    for name, count in counts.items():
        assert count.found >= FEWEST_WALLS[name], name
        disguised = count_walls(measured / "rooms" / name, disguised=True)
        assert abs(disguised.found - count.found) <= 1, name
        assert abs(disguised.false - count.false) <= 1, name
    assert counts["epfl-classroom"].false == 0


def test_a_classroom_from_arrival_times(measured):
    assert count_walls(measured / "rooms" / "pnas-classroom") == Count(found=5, false=0)


def test_loudspeakers_near_a_flat_array_leave_floor_and_ceiling_in_doubt(measured):
    folder = measured / "rooms" / "epfl-classroom"
    inputs = sorted(folder.glob("*.wav"))
    room = reconstruct(inputs, folder / "mics.csv", latency=0, temperature=23.5)
    level = sorted((w.offset, w.distance_sigma) for w in room.walls if abs(w.normal[2]) > 0.9)
    for (offset, sigma), true in zip(level, (1.149, 1.549), strict=True):
        assert abs(offset - true) < 2 * sigma


def test_a_line_array_is_refused(measured, cli):
    folder = measured / "awkward" / "line-array"
    outcome = cli("reconstruct", *sorted(folder.glob("*.wav")), "--mics", folder / "mics.csv")
    assert outcome.status == 2
    assert "lie on a line" in outcome.err


def test_a_tiny_array_asks_for_the_latency(measured):
    folder = measured / "awkward" / "compact-array"
    room = reconstruct(sorted(folder.glob("*.wav")), folder / "mics.csv")
    assert any("Give --latency" in warning for warning in room.warnings)
