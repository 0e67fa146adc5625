"""Other people's recordings of real rooms. docs/accuracy.md credits them."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from roomgeom import reconstruct
from tests.scenes import detected


@dataclass
class Count:
    found: int
    false: int


def positions(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def mirrored(wall, centre):
    normal = wall.normal * [1, 1, -1]
    return replace(wall, normal=normal, offset=wall.offset + (normal - wall.normal) @ centre)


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
        for take in detected(sorted(folder.glob("*.wav")) or folder / "arrivals.csv").takes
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

    def agree(wall, true, sigmas=0):
        error = (
            wall.offset - wall.normal @ moved_centre - (true["offset"] - centre @ true["normal"])
        )
        parallel = wall.normal @ turn.apply(true["normal"]) > np.cos(np.radians(limit["degrees"]))
        return parallel and abs(error) < max(
            limit["metres"], min(sigmas * wall.distance_sigma, 0.5)
        )

    readings = [room.walls]
    if np.ptp(microphones[:, 2]) == 0 and sources is None:  # the mirror image sounds the same
        readings.append([mirrored(wall, moved_centre) for wall in room.walls])
    required = [true for true in truth["walls"] if true.get("audible", True)]

    def count(walls):
        """A wall that is out by less than two of its own sigmas is neither found nor false."""
        found = sum(any(agree(wall, true) for wall in walls) for true in required)
        honest = sum(any(agree(wall, true, 2) for wall in walls) for true in truth["walls"])
        return Count(found, max(len(walls) - honest, 0))

    return max(map(count, readings), key=lambda one: one.found)


@pytest.mark.parametrize(
    ("name", "fewest"), [("epfl-classroom", 6), ("dirha-living-room", 6), ("dechorate-lab", 3)]
)
def test_a_room_from_its_responses_in_any_frame_and_order(measured, name, fewest):
    count = count_walls(measured / "rooms" / name)
    assert count.found >= fewest
    assert count.false == 0
    assert count_walls(measured / "rooms" / name, disguised=True) == count


@pytest.mark.parametrize(
    "channels",
    [
        pytest.param([5, 13, 16, 21, 22, 25, 27, 31], id="all but two at one height"),
        pytest.param([11, 13, 14, 15, 29, 31, 32, 33], id="all on the ceiling"),
    ],
)
def test_eight_microphones_give_the_living_room_its_own_floor_and_ceiling(measured, channels):
    folder = measured / "rooms" / "dirha-living-room"
    microphones = positions(folder / "mics.csv")[np.subtract(channels, 1)]
    room = reconstruct(sorted(folder.glob("*.wav")), microphones, channels=channels, temperature=21)
    level = [wall.offset for wall in room.walls if abs(wall.normal[2]) > 0.9]
    truth = json.loads((folder / "truth.json").read_text())["walls"]
    true = [wall["offset"] for wall in truth if wall["name"] in ("floor", "ceiling")]
    np.testing.assert_allclose(level, true, atol=0.1)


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


def test_a_tiny_array_finds_the_latency_from_later_echoes(measured):
    folder = measured / "awkward" / "compact-array"
    room = reconstruct(sorted(folder.glob("*.wav")), folder / "mics.csv")
    # The recording's first clean echo, which comes from below, follows the direct sound by 1.68 m.
    floor, source = room.walls[0], room.sources[0] - room.microphones.mean(axis=0)
    depth = floor.offset - floor.normal @ room.microphones.mean(axis=0)
    image = source + 2 * (depth - floor.normal @ source) * floor.normal
    assert floor.name == "floor"
    assert np.linalg.norm(image) - np.linalg.norm(source) == pytest.approx(1.68, abs=0.03)
    assert any(len(echo.walls) > 1 for echo in room.echoes)


@pytest.mark.parametrize(
    ("name", "fewest"), [("qmul-classroom", 4), ("paraspax-room", 3), ("surrey-seminar-room", 5)]
)
def test_one_loudspeaker_position(measured, name, fewest):
    count = count_walls(measured / "rooms" / name)
    assert count.found >= fewest
    assert count.false == 0


def test_a_booth_from_one_ambisonic_microphone(measured):
    folder = measured / "ambisonic" / "s3a-audiobooth"
    truth = json.loads((folder / "truth.json").read_text())
    room = reconstruct(sorted(folder.glob("*.wav")), array="fuma")
    assert len(room.walls) == 6
    assert abs(room.volume - 4.12 * 4.98 * 2.1) < 2 * room.volume_sigma
    for wall in room.walls:
        true = max(truth["walls"], key=lambda one: wall.normal @ one["normal"])
        assert wall.normal @ true["normal"] > np.cos(np.radians(5))
        assert wall.offset == pytest.approx(true["offset"], abs=0.1)


def test_a_rigid_sphere_hears_the_plane_above_it(measured):
    room = reconstruct(measured / "awkward/rigid-sphere/wdr_control_room.sofa", array="sphere")
    centre = room.microphones.mean(axis=0)
    above = [one for one in (*room.walls, *room.reflectors) if one.normal[2] > 0.95]
    assert min(abs(one.offset - one.normal @ centre - 1.16) for one in above) < 0.1


def test_a_wrong_latency_does_not_push_out_the_wall_behind_the_loudspeakers(measured):
    folder, channels = measured / "rooms" / "epfl-classroom", [1, 2, 3, 4, 8, 9, 10, 11]
    microphones = positions(folder / "mics.csv")[np.subtract(channels, 1)]
    inputs = sorted(folder.glob("*.wav"))
    room = reconstruct(inputs, microphones, channels=channels, temperature=23.5)
    np.testing.assert_allclose(room.dimensions[:2], (7.359, 7.107), atol=0.08)


def test_the_living_room_is_closed_with_nothing_stated_but_its_temperature(measured):
    folder = measured / "rooms" / "dirha-living-room"
    room = reconstruct(sorted(folder.glob("*.wav")), folder / "mics.csv", temperature=21)
    assert room.volume == pytest.approx(4.51 * 4.83 * 2.74, rel=0.05)
