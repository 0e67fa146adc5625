"""One simulated scene, saved in each form, through the command line."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile

from roomgeom.api.reconstruction import reconstruct
from roomgeom.io.tables.positions import write_positions
from roomgeom.simulation import simulate
from tests.io.forms import rew_text, write_mono_files, write_sofa

pytestmark = pytest.mark.usefixtures("search_once")

RATE = 48000
MICS = ["--mics", "mics.csv"]
EXACT, REQUANTISED = 0.001, 0.01  # m


@pytest.fixture(scope="module")
def scene():
    return simulate((5.2, 4.1, 2.7), microphones=6, rate=RATE, duration=0.06, seed=3)


@pytest.fixture(scope="module")
def samples(scene):
    loud = scene.responses[0].samples
    return (0.9 * loud / np.abs(loud).max()).astype(np.float32)


@pytest.fixture(scope="module")
def reference(scene, samples):
    room = reconstruct(samples, scene.microphones, rate=RATE)
    assert room.volume == pytest.approx(scene.volume, rel=0.01)
    return room


@pytest.fixture(autouse=True)
def plain_files(tmp_path, monkeypatch, scene, samples):
    monkeypatch.chdir(tmp_path)
    soundfile.write("take.wav", samples.T, RATE, "FLOAT")
    write_positions("mics.csv", scene.microphones)


def audio(name, container, subtype, samples, points):
    soundfile.write(name, samples.T, RATE, subtype, format=container)
    return [name, *MICS]


def folder(samples, points):
    write_mono_files(Path("take"), samples, RATE)
    return ["take", *MICS]


def mono_files(samples, points):
    return [*write_mono_files(Path("take"), samples, RATE), *MICS]


def recorder_tracks(samples, points):
    tracks = np.vstack([samples.sum(axis=0), samples[:4], 0 * samples[0], samples[4:]])
    soundfile.write("tracks.wav", tracks.T, RATE, "FLOAT")
    return ["tracks.wav", "--channels", "2-5,7,8", *MICS]


def rew(samples, points):
    """As REW does, each file starts one second before its own peak."""
    for index, channel in enumerate(samples):
        lead = RATE - np.abs(channel).argmax()
        noise = np.random.default_rng(index).normal(0, channel[:50].std(), lead)
        Path(f"mic {index}.txt").write_text(rew_text(np.r_[noise, channel], RATE, -lead / RATE))
    return [*sorted(Path().glob("*.txt")), *MICS]


def sofa(samples, points):
    centre = points.mean(axis=0)
    ahead_is_y = (points - centre) @ [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
    fields = {"ListenerPosition": centre, "ListenerView": [0, 1, 0], "ReceiverPosition": ahead_is_y}
    return [write_sofa(Path("take.sofa"), samples[None], RATE, **fields)]


def spreadsheet(samples, points):
    lines = [f"{z:.2f};Bühne {i};{x:.2f};{y:.2f}" for i, (x, y, z) in enumerate(points * 1000)]
    text = "\r\n".join(["Aufbau;;;", ";;;", "Z [mm];Name;X [mm];Y [mm]", *lines])
    Path("mics.csv").write_bytes(text.replace(".", ",").encode("utf-16"))
    return ["take.wav", *MICS]


def inches(samples, points):
    np.savetxt("mics.txt", points / 0.0254)
    return ["take.wav", "--mics", "mics.txt", "--unit", "in"]


def json_positions(samples, points):
    Path("mics.json").write_text(json.dumps({"microphones": points.tolist()}))
    return ["take.wav", "--mics", "mics.json"]


def acoular(samples, points):
    tags = "".join(f'<pos x="{x}" y="{y}" z="{z}"/>' for x, y, z in points)
    Path("mics.xml").write_text(f'<?xml version="1.1"?><MicArray>{tags}</MicArray>')
    return ["take.wav", "--mics", "mics.xml"]


FORMS = {
    "wav 16": (partial(audio, "TAKE.WAV", "WAV", "PCM_16"), REQUANTISED),
    "extensible 24": (partial(audio, "take.wav", "WAVEX", "PCM_24"), REQUANTISED),
    "flac": (partial(audio, "take.flac", "FLAC", "PCM_24"), REQUANTISED),
    "aiff": (partial(audio, "take.aif", "AIFF", "PCM_32"), REQUANTISED),
    "rf64": (partial(audio, "take.wav", "RF64", "DOUBLE"), EXACT),
} | {
    save.__name__: (save, EXACT)
    for save in (
        *(folder, mono_files, recorder_tracks, rew, sofa),
        *(spreadsheet, inches, json_positions, acoular),
    )
}


def walls_from(cli, *arguments):
    outcome = cli("reconstruct", *arguments, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def largest_shift(result, reference):
    """How far any corner of the reference lies from the plane of the same wall in the result."""
    assert len(result["walls"]) == len(reference.walls) == 6
    return max(
        min(np.abs(wall.vertices @ w["normal"] - w["offset"]).max() for w in result["walls"])
        for wall in reference.walls
    )


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_walls(cli, scene, samples, reference, form):
    save, tolerance = FORMS[form]
    result = walls_from(cli, *save(samples, scene.microphones))
    assert largest_shift(result, reference) < tolerance


def test_arrival_times_in_any_order_give_the_same_walls(cli, reference):
    header, *rows = cli("echoes", "take.wav").out.splitlines()
    Path("heard.csv").write_text("\n".join([header, *rows[::-1]]))
    assert largest_shift(walls_from(cli, "heard.csv", *MICS), reference) < EXACT


def test_taped_distances_give_the_same_room_in_their_own_frame(cli, scene, reference):
    points = scene.microphones
    taped = np.linalg.norm(points[:, None] - points, axis=2)
    np.savetxt("taped.csv", np.triu(taped) * 100, delimiter=";", header="Distances in cm")
    result = walls_from(cli, "take.wav", "--mic-distances", "taped.csv")
    found = [w["offset"] - np.mean(result["microphones"], 0) @ w["normal"] for w in result["walls"]]
    expected = [wall.offset - points.mean(axis=0) @ wall.normal for wall in reference.walls]
    np.testing.assert_allclose(sorted(found), sorted(expected), atol=EXACT)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.wav", *MICS], "absent.wav does not exist"),
        (["cut.wav", *MICS], "cut.wav is truncated"),
        (["text.wav", *MICS], "text.wav is not audio"),
        (["silent.wav", *MICS], "silent.wav is silent"),
        (["nan.wav", *MICS], "nan.wav: channel 1 holds NaN"),
        (
            ["take.wav", "--channels", "1-5", *MICS],
            "take.wav has 5 channels, but there are positions for 6",
        ),
        (["take.wav", "--mics", "take.wav"], "take.wav is not a text file"),
        (["mics.csv", *MICS], "give it with --mics"),
    ],
)
def test_bad_input_exits_2_and_names_the_file_and_the_cause(cli, samples, arguments, message):
    Path("cut.wav").write_bytes(Path("take.wav").read_bytes()[:20000])
    Path("text.wav").write_text("not a sound")
    soundfile.write("silent.wav", 0 * samples.T, RATE)
    soundfile.write("nan.wav", np.nan * samples.T, RATE, "FLOAT")
    outcome = cli("reconstruct", *arguments, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
