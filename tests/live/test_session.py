"""From position to position, on a simulated card."""

import io
import json
import shlex
import sys
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from roomgeom import Guide, InputError, exponential_sweep, load_room, measure
from roomgeom.io.audio.channels import read_audio, write_audio
from roomgeom.io.soundcard.folder import TakeFolder
from roomgeom.io.tables.distances import read_distances
from roomgeom.io.tables.positions import read_positions, write_positions
from roomgeom.live import guide as guides
from roomgeom.live.rig import live_sweep
from roomgeom.report.directions import directions
from roomgeom.simulation.scoring import score
from tests.live.cards import RATE, Helper


@pytest.fixture
def run(card, scene, tmp_path):
    def run(guide=None, microphones=scene.microphones, **options):
        guide = guide or Helper(card)
        measure(tmp_path, microphones, duration=2, guide=guide, **options)
        return guide

    return run


def names(paths):
    return [path.stem for path in paths]


def test_it_follows_the_advice_until_nothing_is_in_doubt(run, solver):
    solver.enough = 3
    guide = run(temperature=18, size="5x4x?")
    assert [len(call["inputs"]) for call in solver.calls] == [1, 2, 3]
    assert guide.instructions == [directions(room) for room in guide.rooms[:2]]
    assert [call["start"] for call in solver.calls] == [None, *guide.rooms[:2]]
    assert "Nothing is in doubt after 3 positions." in guide.notes
    assert (solver.calls[-1]["temperature"], solver.calls[-1]["size"]) == (18, "5x4x?")


def test_it_stops_at_the_stated_count_or_when_told_and_then_carries_on(run, card, solver, tmp_path):
    solver.enough = 4
    assert names(run(positions=1).paths) == ["position1"]
    first = (tmp_path / "position1.wav").read_bytes()
    assert run(positions=1).paths == []
    assert names(run(Helper(card, patience=1), microphones=None).paths) == ["position2"]
    assert (tmp_path / "position1.wav").read_bytes() == first
    assert names(solver.calls[-1]["inputs"]) == ["position1", "position2"]
    assert solver.calls[-1]["microphones"] == tmp_path / "mics.csv"


def test_a_finished_folder_gains_a_position_only_on_request(run, solver):
    assert [names(run(**more).paths) for more in ({}, {}, {"positions": 3})] == [
        ["position1"],
        [],
        ["position2"],
    ]


def test_a_take_that_was_deleted_is_measured_again(run, solver, tmp_path):
    run()
    (tmp_path / "position1.wav").unlink()
    assert names(run().paths) == ["position1"]
    assert len(list((tmp_path / "raw" / "spoilt").iterdir())) == 1


@pytest.mark.parametrize(("positions", "kept"), [(None, 1), (2, 2)])
def test_a_loudspeaker_that_was_not_moved_is_noticed(run, card, solver, positions, kept):
    solver.enough = 9
    guide = run(Helper(card, moves=False), positions=positions)
    assert "position 2 sounds just like that of position 1" in guide.warnings[0]
    assert (len(guide.instructions), len(guide.paths)) == (2, kept)


def test_a_folder_refuses_to_go_on_with_other_equipment(run, scene, solver):
    run()
    for options, message in [
        ({"microphones": scene.microphones + 0.1}, "mics.csv holds other positions"),
        ({"microphones": scene.microphones[:5]}, "made with other microphones"),
        ({"loopback": 8}, "made with other microphones, --timing or --loopback"),
        ({"timing": "separate", "sources": scene.sources}, "made with other microphones"),
        ({"rate": 48_000}, "were made at 16000 Hz"),
    ]:
        with pytest.raises(InputError, match=message):
            run(**options)


def test_tables_keep_their_unit_and_the_users_own_is_not_rewritten(run, scene, solver, tmp_path):
    own = tmp_path / "sources.csv"
    np.savetxt(own, 100 * scene.sources, delimiter=";")
    before = own.read_bytes()
    guide = run(microphones=100 * scene.microphones, sources=own, unit="cm")
    assert own.read_bytes() == before
    kept = read_positions(tmp_path / "mics.csv", unit="cm")
    np.testing.assert_allclose(kept.points, scene.microphones, atol=1e-6)
    measured = read_positions(solver.calls[0]["sources"], unit="cm")
    np.testing.assert_allclose(measured.points, scene.sources[:1], atol=1e-6)
    assert f"({scene.sources[0, 0]:.2f}, " in guide.instructions[0]


def test_taped_distances_are_kept_and_serve_the_next_run(run, scene, solver, tmp_path):
    distances = np.linalg.norm(scene.microphones[:, None] - scene.microphones, axis=2)
    distances[0, 1] = distances[1, 0] = np.nan
    run(microphones=None, microphone_distances=distances)
    guide = run(microphones=None, size=(5.2, None, 2.6))
    kept = solver.calls[-1]["microphone_distances"]
    np.testing.assert_allclose(read_distances(kept, square=True).values, distances, atol=1e-6)
    assert f"--mic-distances {kept} --size '5.2x?x2.6'" in guide.notes[-1]
    with pytest.raises(InputError, match="holds other positions"):
        run(microphones=None, microphone_distances=1.1 * distances)


def test_one_microphone_with_a_loopback_keeps_one_clock(run, card, scene, solver, tmp_path):
    card.recorder = card.player = replace(card.recorder, inputs=2)
    card.loopback = (1, 2)
    guide = run(loopback=2)
    assert guide.instructions[0].startswith("Put the microphone at place 1 of 6")
    assert (solver.calls[0]["latency"], solver.calls[0]["timing"]) == (0, "auto")
    takes = np.abs([read_audio(path).samples[0, : RATE // 10] for path in guide.paths])
    onsets = np.argmax(takes > takes.max(axis=1, keepdims=True) / 3, axis=1) / RATE
    flights = np.linalg.norm(scene.microphones - scene.sources[0], axis=1) / scene.speed_of_sound
    np.testing.assert_allclose(onsets, flights, atol=2 / RATE)


def test_an_ambisonic_microphone_has_four_channels_and_no_table(run, solver, tmp_path):
    run(microphones=None, array="ambix")
    assert len(read_audio(tmp_path / "position1.wav").samples) == 4
    assert (solver.calls[0]["microphones"], solver.calls[0]["array"]) == (None, "ambix")


def test_without_positions_it_goes_on_until_the_takes_can_calibrate(run, card):
    guide = Helper(card)
    with pytest.raises(InputError, match="must be calibrated"):
        run(guide, microphones=None, channels="1-6", positions=2)
    assert len(guide.paths) == 2
    assert "a metre or more" in guide.instructions[0]


def test_two_devices_get_a_repeated_sweep_that_shows_their_drift(run, card, solver):
    def drift(heard):
        fine = np.fft.irfft(np.fft.rfft(heard), 16 * heard.shape[1]) * 16
        times = 16 * np.arange(heard.shape[1]) / (1 + 80e-6)
        return np.array([np.interp(times, np.arange(len(row)), row) for row in fine])

    card.player, card.faults = replace(card.player, name="Laptop"), {1: drift}
    (warning,) = run().warnings
    assert "In position 1 the recorder's clock ran 80 ppm faster" in warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": "4-9"}, "Simulated has 8 input channels, but this measurement needs 9"),
        ({"channels": "1-4"}, "--channels names 4 inputs, but there must be 6"),
        ({"channels": "1"}, "To carry one microphone from place to place"),
        ({"outputs": "5"}, "has 4 output channels, but this measurement needs 5"),
        ({"loopback": 9}, "needs 9"),
        ({"loopback_output": 2}, "wired to the input --loopback"),
        ({"timing": "separate"}, "needs --mics and --sources"),
        ({"microphones": None, "sources": np.eye(3)}, "--sources needs --mics"),
        ({"microphones": None, "floor": 0}, "--floor needs --mics"),
        ({"microphones": np.eye(3)}, "takes at least four"),
        ({"array": "fuma"}, "Leave out --mics"),
        ({"temperature": 500}, "500"),
        ({"positions": 0}, "Give 1 or more"),
        ({"loudest": 3}, "from -66 to 0 dB"),
        ({"rate": 100}, "rate must be from 8000"),
    ],
)
def test_what_cannot_work_is_refused_before_any_sound(run, card, options, message):
    with pytest.raises(InputError, match=message):
        run(**options)
    assert card.levels == []


def test_the_plain_guide_waits_for_the_loudspeaker_to_be_moved(monkeypatch):
    slept = []
    monkeypatch.setattr(guides.time, "sleep", slept.append)
    assert Guide().ready("Move it.")
    assert slept == [10]
    with pytest.raises(InputError, match="Cannot wait"):
        Guide(wait=-1)


def redone(cli, told, folder):
    """The room from the command that a measurement names, run on its files."""
    command = shlex.split(told.split("To redo it from the files: ")[1].splitlines()[0])
    (folder / "again.json").write_text(cli(*command[1:-2], "--json").out)
    return load_room(folder / "again.json")


def test_one_microphone_is_walked_through_its_places(run, card, scene, solver, cli, tmp_path):
    card.recorder = card.player = replace(card.recorder, inputs=1)
    options = {"sources": scene.sources[:2], "outputs": "1,2", "temperature": 20}
    stopped = Helper(card, patience=2)
    with pytest.raises(InputError, match="Run the same command again to carry on"):
        run(stopped, **options)
    assert [path.relative_to(tmp_path).as_posix() for path in stopped.paths] == [
        f"position{position}/place{place}.wav" for place in (1, 2) for position in (1, 2)
    ]
    guide = run(**options)
    assert "Put the microphone at place 3 of 6, mic 3 (" in guide.instructions[0]
    assert (len(guide.instructions), len(guide.paths)) == (4, 8)
    assert "--timing separate" in guide.notes[-1]
    assert score(redone(cli, guide.notes[-1], tmp_path), scene).exact


@pytest.fixture
def command(cli, card, scene, tmp_path, monkeypatch):
    """The command, with the loudspeaker moved whenever a take is saved."""
    write_positions(tmp_path / "mics.csv", scene.microphones)
    folder, play = tmp_path / "the study", card.play_and_record

    def moved(*arguments):
        card.position = len(list(folder.glob("*.wav")))
        return play(*arguments)

    def command(*options, keys=""):
        monkeypatch.setattr(sys, "stdin", None if keys is None else io.StringIO(keys))
        return cli(
            "measure", "--mics", tmp_path / "mics.csv", "--duration", 2, "-o", folder, *options
        )

    card.play_and_record, command.folder, command.slept = moved, folder, []
    monkeypatch.setattr(guides.time, "sleep", command.slept.append)
    return command


def test_the_files_give_the_room_though_each_take_has_its_own_latency(command, solver, cli, scene):
    solver.enough = 2
    outcome = command("--wait", "1s", "--temperature", 20)
    assert outcome.out.count("Record one more position") == 1
    room = redone(cli, outcome.out, command.folder)
    assert score(room, scene).exact
    assert room.stated.temperature == 20
    assert abs(room.latencies[0] - room.latencies[1]) > 50 / RATE


@pytest.mark.parametrize(
    ("options", "keys", "takes", "slept"),
    [
        ([], "\nq\n", 2, []),
        (["--wait", "500ms"], "q\n", 3, [0.5, 0.5]),
        ([], "\n", 3, [10]),
        ([], None, 3, [10, 10]),
    ],
)
def test_the_command_waits_for_a_key_or_else_for_a_time(
    command, solver, options, keys, takes, slept
):
    solver.enough = 3
    assert command(*options, keys=keys).status == 0
    assert (len(list(command.folder.glob("*.wav"))), command.slept) == (takes, slept)


def test_json_is_all_that_standard_output_has(command, solver):
    outcome = command("--json")
    assert json.loads(outcome.out)["walls"]
    assert "Saved" in outcome.err


def test_ctrl_c_in_a_take_keeps_the_others(command, card, solver):
    def interrupt(heard):
        raise KeyboardInterrupt

    solver.enough, card.faults = 2, {2: interrupt}
    outcome = command(keys="\n")
    assert outcome.status == 130
    assert "Run the same command to carry on" in outcome.err
    assert "Carrying on from the 1 position" in command(keys="\n").out
    assert names(solver.calls[-1]["inputs"]) == ["position1", "position2"]


def test_the_command_needs_a_folder_and_a_readable_wait(cli):
    assert "Give a folder for the takes with -o" in cli("measure").err
    assert "Give a time such as 10s" in cli("measure", "--wait", "soon").err


@pytest.mark.parametrize("name", ["raw/sweep.wav", "raw/position1.wav", "room.json"])
def test_a_file_of_the_users_is_left_as_it_is(run, card, tmp_path, name):
    (tmp_path / "raw").mkdir()
    soundfile.write(tmp_path / name, np.zeros((800, 6)), RATE, format="WAV")
    before = (tmp_path / name).read_bytes()
    with pytest.raises(InputError, match="is there already"):
        run()
    assert (tmp_path / name).read_bytes() == before and not card.levels


def test_only_the_sweep_of_a_failed_start_gives_way(tmp_path):
    folder = TakeFolder(tmp_path)
    folder.keep_sweep(live_sweep(1, RATE))
    folder.keep_sweep(live_sweep(2, RATE))
    assert read_audio(folder.sweep).samples.shape == live_sweep(2, RATE).samples.shape
    write_audio(folder.sweep, exponential_sweep(rate=RATE).samples, RATE)  # as `sweep` does
    with pytest.raises(InputError, match="is there already"):
        folder.keep_sweep(live_sweep(2, RATE))
