import pytest

from roomgeom.batch.discovery import find_measurements
from roomgeom.errors import InputError


def tree(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("x")
    return root


def inputs(root, **options):
    return {
        found.name: [path.relative_to(root).as_posix() for path in found.inputs]
        for found in find_measurements(root, **options)
    }


def test_every_kind_of_measurement_is_found_in_natural_order(tmp_path):
    tree(
        tmp_path,
        *("room10/b.WAV", "room10/a.flac", "room10/mics.csv", "room10/notes.txt"),
        *("room2/take.wav", "room2/arrivals.csv"),
        *("site/mono/mics.csv", "site/mono/p1/1.wav", "site/mono/p1/2.wav", "site/mono/p2/1.wav"),
        *("site/mono/other/mics.csv", "site/mono/other/take.wav"),
        *("site/hall.sofa", "site/README.md", ".cache/take.wav", "site/._take.wav"),
    )
    assert list(inputs(tmp_path).items()) == [
        ("room2", ["room2/arrivals.csv"]),
        ("room10", ["room10/a.flac", "room10/b.WAV"]),
        ("site/hall.sofa", ["site/hall.sofa"]),
        ("site/mono", ["site/mono/p1", "site/mono/p2"]),
        ("site/mono/other", ["site/mono/other/take.wav"]),
    ]


def test_positions_are_preferred_to_distances(tmp_path):
    tree(tmp_path, "a/x.wav", "a/Mics.csv", "a/mic_distances.csv", "a/sources.csv")
    both, taped = find_measurements(tree(tmp_path, "b/x.wav", "b/mic_distances.csv"))
    assert (both.microphones.name, both.sources.name) == ("Mics.csv", "sources.csv")
    assert (both.microphone_distances, taped.microphones) == (None, None)
    assert taped.microphone_distances.name == "mic_distances.csv"


def test_files_for_all_and_the_output_are_not_measurements(tmp_path):
    tree(tmp_path, "mics.csv", "sweep.wav", "a/x.wav", "b/x.wav", "out/x.wav")
    ignore = [tmp_path / name for name in ("mics.csv", "sweep.wav", "out")]
    assert list(inputs(tmp_path, ignore=ignore)) == ["a", "b"]


def test_links_are_followed_but_not_in_circles(tmp_path):
    tree(tmp_path, "elsewhere/x.wav", "data/x.wav")
    (tmp_path / "data/linked").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "elsewhere/back").symlink_to(tmp_path / "data")
    assert list(inputs(tmp_path / "data")) == [".", "linked"]


def test_a_folder_without_measurements_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no measurement under"):
        find_measurements(tree(tmp_path, "mics.csv"))
    with pytest.raises(InputError, match=r"mics\.csv is not a folder"):
        find_measurements(tmp_path / "mics.csv")

    def forbidden(folder):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(type(tmp_path), "iterdir", forbidden)
    with pytest.raises(InputError, match=r"Cannot list the folder .*: Permission denied"):
        find_measurements(tmp_path)
