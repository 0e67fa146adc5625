"""Any text is read or refused, with work in proportion to its size.

Nothing here is timed. The inputs are so large that quadratic work on them would take hours, and
`scripts/benchmarks/parsers.py` measures the seconds.
"""

import pytest

from roomgeom.errors import InputError
from roomgeom.io.audio.channels import read_audio
from roomgeom.io.tables import delimited
from roomgeom.io.tables.distances import read_distances
from roomgeom.io.tables.positions import read_positions
from tests.io.hostile import READERS, SOUND, mutated, read_or_refuse


@pytest.fixture
def path(tmp_path):
    return tmp_path / "given.txt"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("reader", READERS)
def test_mutated_files_are_read_or_refused(path, reader):
    for seed in range(300):
        path.write_bytes(mutated(seed, 0 if seed % 10 else 2000))
        read_or_refuse(reader, path)


@pytest.mark.parametrize(
    "content",
    [
        b'{"a' + b'\\"' * 450_000,
        b"<?xml" * 200_000,
        b"a" * 900_000 + b" \xe9\xf0\xe8",
        b'x,y,z\n"\n\n' + b"1," * 60_000,
    ],
    ids=["escaped quotes", "declarations", "one long word", "an open quote"],
)
def test_long_malformed_tables_are_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError):
        read_positions(path)


def test_a_long_line_that_is_no_sample_is_refused(path):
    path.write_text(SOUND["rew"] + " " * 900_000 + "x")
    with pytest.raises(InputError, match=r"line 10: .* is not a sample"):
        read_audio(path)


@pytest.mark.parametrize("read", [read_positions, lambda path: read_distances(path, square=True)])
def test_a_vast_table_is_refused_before_its_cells_are_looked_at(path, read, monkeypatch):
    def counted(cell):
        looked_at.append(cell)
        assert len(looked_at) < 50_000
        return is_number(cell)

    looked_at, is_number = [], delimited.is_number
    monkeypatch.setattr(delimited, "is_number", counted)
    path.write_text("x,y,z\n" + "1.234,2.345,3.456\n" * 300_000)
    with pytest.raises(InputError, match="limit of 10,000 rows"):
        read(path)


def test_a_spreadsheets_million_empty_rows_are_no_obstacle(path):
    path.write_text("x,y,z\n1,2,3\n" + ",,\n" * 1_000_000)
    assert read_positions(path).points.tolist() == [[1, 2, 3]]


def test_a_list_of_pairs_may_be_longer(path):
    pairs = (f"p{i},p{j},{j - i}\n" for j in range(145) for i in range(j))
    path.write_text("from,to,distance (cm)\n" + "".join(pairs))
    assert read_distances(path, square=True).values[0, 144] == pytest.approx(1.44)
