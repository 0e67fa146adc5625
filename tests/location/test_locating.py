import json
from itertools import product

import numpy as np
import pytest

import roomgeom
from roomgeom import Arrivals, InputError
from roomgeom.simulation import FURNISHED, floor_plan, shoebox, simulate
from tests.rooms import ELL, HEIGHT, SKEWED, prism, turned

BOX = shoebox(4.7, 3.6, 2.6)
SOURCE, MICROPHONE = np.array([1.3, 1.1, 1.7]), np.array([3.4, 2.7, 0.9])
LATENCY = 0.004


def by_hand(room, kept=slice(None)):
    planes = list(zip(room.normals, room.offsets, strict=True))[kept]
    return {"walls": [{"normal": normal, "offset": offset} for normal, offset in planes]}


def response(room=BOX, source=SOURCE, microphone=MICROPHONE, **options):
    return simulate(room, [microphone], [source], latency=LATENCY, **options).responses[0]


def error(place, truth=MICROPHONE):
    return np.linalg.norm(place.position - truth)


def test_a_furnished_room_gives_the_microphone_the_latency_and_the_air():
    room = floor_plan(SKEWED, HEIGHT, slope=(0.05, -0.08))
    samples = response(room, realism=FURNISHED, temperature=25).samples[0]
    found = roomgeom.locate(samples, by_hand(room), source=SOURCE, rate=48_000)
    assert (found.fits, found.alternatives) == (True, ())
    assert error(found) < found.radius < 0.01
    assert found.latency == pytest.approx(LATENCY, abs=1e-4)
    assert found.speed_of_sound == pytest.approx(346.1, abs=0.5)


def test_a_source_round_the_corner_of_an_l_is_found_from_a_result_in_a_tilted_frame():
    source, microphone = [6.2, 2.1, 1.1], [2.9, 4.8, 1.7]
    room = turned(prism(ELL, microphones=np.array([microphone]), sources=np.array([source])))
    heard = response(floor_plan(ELL, HEIGHT), source, microphone)
    found = roomgeom.locate(heard, room, microphone=room.microphones[0], latency=LATENCY)
    assert found.fits
    assert error(found, room.sources[0]) < found.radius < 0.05


def test_an_open_room_will_do():
    heard = response(absorption={"wall 4": 1})
    found = roomgeom.locate(heard, by_hand(BOX, slice(-1)), source=SOURCE)
    assert (found.fits, found.warnings) == (True, ())
    assert error(found) < 0.005


def test_a_hall_is_searched_to_its_far_end():
    hall, source, microphone = shoebox(28, 12, 7), [4, 5, 1.5], [19, 8, 1.2]
    heard = response(hall, source, microphone, duration=0.25, order=6)
    found = roomgeom.locate(heard, by_hand(hall), source=source)
    assert found.fits
    assert error(found, microphone) < 0.01


def test_a_source_on_two_mirror_planes_leaves_four_places():
    source = [2.35, 1.8, 1.7]
    found = roomgeom.locate(response(source=source), by_hand(BOX), source=source)
    places = [found, *found.alternatives]
    assert len(places) == 4
    for twin in product([1.3, 3.4], [0.9, 2.7], [0.9]):
        assert min(error(place, twin) for place in places) < 0.005
    assert [place.probability for place in places] == pytest.approx([0.25] * 4, abs=0.1)
    assert "symmetry" in found.warnings[0]


def test_a_twin_that_is_close_widens_the_error():
    source, sides = [2.35, 1.1, 1.7], [[2.335, 2.7, 0.9], [2.365, 2.7, 0.9]]
    found = roomgeom.locate(response(BOX, source, sides[0]), by_hand(BOX), source=source)
    assert max(error(found, side) for side in sides) < found.radius < 0.06


def test_a_misstated_latency_and_temperature_are_overruled():
    heard = response(temperature=8)
    found = roomgeom.locate(heard, by_hand(BOX), source=SOURCE, latency="0ms", temperature=22)
    assert error(found) < 0.005
    assert "so the stated 0.00 ms was not used" in found.warnings[0]
    assert "Check the temperature" in found.warnings[1]


def test_a_wall_that_is_not_where_the_file_says_is_named():
    found = roomgeom.locate(response(), by_hand(shoebox(5.2, 3.6, 2.6)), source=SOURCE)
    assert error(found) < 0.01
    assert "no clear echo where wall 2 should" in found.warnings[0]


def test_a_response_from_another_room_does_not_fit():
    found = roomgeom.locate(response(shoebox(5.3, 4.1, 2.9)), by_hand(BOX), source=SOURCE)
    assert not found.fits
    assert (found.radius, found.probability) == (np.inf, 0)
    assert "does not fit this room" in found.warnings[0]


def test_a_part_that_cannot_be_searched_is_warned_of():
    plan = [(0, 0), (5, 0), (5, 4), (3.2, 4), (3.2, 2), (1.8, 2), (1.8, 3), (0, 3)]
    room, microphone = floor_plan(plan, 2.3), [3.9, 0.7, 0.8]
    walls = by_hand(room)["walls"]
    walls = [{**wall, "vertices": face} for wall, face in zip(walls, room.outlines, strict=True)]
    found = roomgeom.locate(response(room, SOURCE, microphone), {"walls": walls}, source=SOURCE)
    assert error(found, microphone) < 0.01
    assert "That part was not searched" in found.warnings[0]


def test_a_direct_sound_alone_does_not_fit():
    alone = Arrivals((np.array([0.01]),), (np.ones(1),))
    assert not roomgeom.locate(alone, by_hand(shoebox(2, 2.3, 2.5)), source=SOURCE).fits


def test_a_measured_channel_is_placed_within_ten_centimetres(measured):
    folder = measured / "rooms" / "epfl-classroom"
    truth = json.loads((folder / "truth.json").read_text())
    microphones = np.loadtxt(folder / "mics.csv", delimiter=",", skiprows=1)
    found = roomgeom.locate(
        folder / "source03.wav",
        {"walls": truth["walls"]},
        source=truth["source_positions"][3],
        channels=[10],
        latency=0,
        temperature=23.5,
    )
    assert found.fits
    assert error(found, microphones[9]) < 0.1


NOISE = np.random.default_rng(0).normal(size=(2, 2, 4800))
INWARDS = {"walls": [{**wall, "normal": -wall["normal"]} for wall in by_hand(BOX)["walls"]]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"source": None}, "either the loudspeaker"),
        ({"microphone": MICROPHONE}, "either the loudspeaker"),
        ({"source": [1, 2]}, "three finite numbers"),
        ({"source": [1, 2, np.nan]}, "three finite numbers"),
        ({"source": [1.3, 1.1, 2.9]}, "outside the room, 0.30 m behind ceiling"),
        ({"room": INWARDS}, "points out of the room"),
        ({"room": by_hand(shoebox(470, 360, 260))}, "in metres"),
        ({"room": {"walls": []}}, "has no wall"),
        ({"room": by_hand(BOX, slice(2))}, "faces another way"),
        ({"room": {"walls": 5 * by_hand(BOX)["walls"]}}, "30 walls"),
        ({"room": {"walls": [{"normal": [0, 0, 1]}]}}, '"offset" is missing'),
        ({"room": {"walls": [{"normal": [0, 0, 2], "offset": 1}]}}, "length 1"),
        ({"room": {"walls": [3]}}, '"normal" is missing'),
        ({"room": 7}, "a Room, a path, a mapping or a size"),
        ({"response": NOISE}, "2 loudspeaker positions"),
        ({"response": NOISE[0]}, "--channels 1"),
        ({}, "no usable arrival"),
    ],
)
def test_what_cannot_be_used_is_refused(changes, message):
    usual = {"response": NOISE[0, 0], "room": by_hand(BOX), "source": SOURCE, "rate": 48_000}
    with pytest.raises(InputError, match=message):
        roomgeom.locate(**usual | changes)
