"""A taped room, taped loudspeakers, and one microphone."""

import json

import numpy as np
import pytest
import soundfile

from roomgeom import (
    InputError,
    Responses,
    explain,
    load_room,
    reconstruct,
    room_acoustics,
    to_pyroomacoustics,
)
from roomgeom.geometry.plan import prism_plan
from roomgeom.walls.decide.naming import named_as_planned
from roomgeom.walls.prior.plan import KnownWalls
from tests.rooms import BOX, ELL, HORSESHOE, MICROPHONES, SPEED, prism, responses_of

SEAT = np.array([[2.4, 1.7, 1.2]])
PAIR = np.array([[0.9, 1.1, 1.35], [1.0, 2.6, 1.05]])
TRUTH = prism(BOX, microphones=SEAT, sources=PAIR)
TAPE_ERRORS = np.array([[0.02, -0.03, 0.01], [-0.03, 0.01, 0.02], [0.01, 0.02, -0.03]])


def exported(room):
    """Each response with its peak at one sample, as REW writes it."""
    takes = [take.samples[0] for take in responses_of(room, 48000)]
    return [np.roll(take, 500 - take.argmax()) for take in takes]


def first_delays(room):
    single = (one for one in explain(room).reflections if len(one.surfaces) == 1)
    return sorted((one.source, one.delay) for one in single)


def test_the_echoes_refine_the_tape_and_the_files_find_their_loudspeakers_by_name(cli, tmp_path):
    for name, samples in zip(("left", "right"), exported(TRUTH), strict=True):
        soundfile.write(tmp_path / f"{name}.wav", samples, 48000, "FLOAT")
    seat, left, right = (",".join(map(str, row)) for row in np.vstack([SEAT, PAIR]) + TAPE_ERRORS)
    (tmp_path / "seat.csv").write_text(f"name,x,y,z\nseat,{seat}\n")
    (tmp_path / "pair.csv").write_text(f"name,x,y,z\nright,{right}\nleft,{left}\n")
    outcome = cli(
        "reconstruct", tmp_path / "left.wav", tmp_path / "right.wav", "--room", "6.03x3.97x2.83",
        "--mics", tmp_path / "seat.csv", "--sources", tmp_path / "pair.csv", "--json",
    )  # fmt: skip
    (tmp_path / "room.json").write_text(outcome.out)
    room = load_room(tmp_path)
    assert room.volume == pytest.approx(67.2, rel=0.02) and all(wall.heard for wall in room.walls)
    np.testing.assert_allclose(first_delays(room), first_delays(TRUTH), atol=0.05e-3)
    explained = json.loads(cli("explain", tmp_path, "--source", "right", "--json").out)
    assert {one["source"] for one in explained["reflections"]} == {1}
    assert {"surface", "centre", "width", "height"} <= set(explained["panels"][0])


def test_a_wall_that_gives_no_echo_stays_stated_in_an_l():
    truth = prism(ELL, unheard=("wall 1",), microphones=SEAT, sources=PAIR)
    room = reconstruct(
        exported(truth), SEAT, rate=48000, sources=PAIR, speed_of_sound=SPEED,
        room={"outline": ELL, "height": 2.8},
    )  # fmt: skip
    assert room.volume == pytest.approx(31 * 2.8, rel=0.02)
    heard = {wall.name: wall.heard for wall in room.walls}
    assert (heard["wall 1"], heard["wall 6"], heard["floor"]) == (False, True, True)


def test_the_longer_arm_of_a_u_is_part_of_the_room():
    seat, pair = np.array([[5.9, 5.1, 1.2]]), np.array([[5.1, 2.6, 1.35], [6.5, 1.9, 1.05]])
    truth = prism(HORSESHOE, microphones=seat, sources=pair)
    plan = {"outline": HORSESHOE, "height": 2.83}
    room = reconstruct(exported(truth), seat + TAPE_ERRORS[0], rate=48000, sources=pair, room=plan)
    assert room.volume == pytest.approx(truth.volume, rel=0.01) and room.warnings == ()
    assert len(room.walls) == 10 and room.walls[4].heard  # the end of that arm
    np.testing.assert_allclose(first_delays(room), first_delays(truth), atol=0.05e-3)


def test_a_u_whose_arms_were_drawn_the_wrong_way_round_is_named_as_wrong():
    microphones = np.add(MICROPHONES, [1.5, 0, 0])
    sources = np.array([[1.2, 2.4, 1.3], [5.6, 2.6, 1.5], [3.3, 0.7, 1.0]])
    mirrored = [(7 - x, y) for x, y in reversed(HORSESHOE)]
    truth = prism(mirrored, microphones=microphones, sources=sources)
    plan = {"outline": HORSESHOE, "height": 2.8}
    room = reconstruct(responses_of(truth), microphones, sources=sources, room=plan)
    assert any("of the plan" in warning for warning in room.warnings)


def test_a_wall_that_is_added_to_a_plan_gets_a_name_of_its_own():
    drawn = prism_plan(np.array(BOX, float), 2.8).layout
    plan = KnownWalls(drawn.without(0), np.full((5, 2), 0.01), ("added wall 1", *"bcde"))
    names = named_as_planned(dict.fromkeys(range(6), ""), plan, drawn)
    assert names[0] == "added wall 2" and len(set(names.values())) == 6


def test_a_wall_that_the_echoes_contradict_is_named_and_moved():
    room = reconstruct(exported(TRUTH), SEAT, rate=48000, sources=PAIR, room="6x4x3.2")
    assert room.volume == pytest.approx(67.2, rel=0.02)
    assert any("contradict ceiling" in warning for warning in room.warnings)


def test_a_measured_living_room_from_one_microphone_and_its_model(measured):
    folder = measured / "whole" / "dirha-living-room"
    seat = np.loadtxt(folder / "mics.csv", delimiter=",", skiprows=1)[2] + TAPE_ERRORS[0]
    sources = np.loadtxt(folder / "sources.csv", delimiter=",", skiprows=1) + TAPE_ERRORS
    takes = [soundfile.read(path)[0][:, 2] for path in sorted(folder.glob("*.flac"))]
    room, mixed_up = (
        reconstruct(takes, [seat], rate=48000, sources=stated, room="4.85x4.49x2.72")
        for stated in (sources, np.roll(sources, 1, axis=0))
    )
    assert room.volume == pytest.approx(59.7, rel=0.05) and room.warnings == ()
    assert room.walls[0].heard and room.walls[1].heard
    assert any("confirm hardly any wall" in warning for warning in mixed_up.warnings)

    decay = room_acoustics(takes, rate=48000)
    model = to_pyroomacoustics(room, rate=8000, acoustics=decay)
    model.compute_rir()
    modelled = room_acoustics([Responses(own[None], 8000) for own in model.rir[0]])
    assert modelled.t20[2:5] == pytest.approx(decay.t20[2:5], rel=0.2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sources": None}, "Tape each loudspeaker too"),
        ({"room": "4x1x2.8"}, r"mic 1, at \(2.4, 1.7, 1.2\) m, lies 0.70 m outside"),
        ({"size": "6x4x2.8"}, "Leave out --size"),
        ({"microphones": None}, "--room needs --mics"),
    ],
)
def test_what_does_not_suit_the_plan_is_refused(changes, message):
    options = {"microphones": SEAT, "sources": PAIR, "room": "6x4x2.8"} | changes
    with pytest.raises(InputError, match=message):
        reconstruct(exported(TRUTH), rate=48000, **options)
