import csv
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roomgeom.errors import InputError
from roomgeom.io.tables.anchors import read_anchors
from roomgeom.io.tables.arrivals import read_arrivals
from roomgeom.io.tables.cells import parse_number
from roomgeom.io.tables.delimited import format_csv, unguard
from roomgeom.io.tables.distances import read_distances
from roomgeom.io.tables.positions import read_positions


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-1+1", "@SUM(A1)", " =1", "\t=1", "'=1", "a;=1"])
def test_formulas_stay_text_and_read_back(name):
    ((cell, *numbers),) = csv.reader(io.StringIO(format_csv([[name, "-0.5", -2, None, np.nan]])))
    assert cell[0] in "'a"
    assert unguard(cell) == name
    assert numbers == ["-0.5", "-2", "", ""]


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_any_float_is_parsed_with_either_decimal_mark(value, mark):
    assert parse_number(repr(value).replace(".", mark)).value == value


CELLS = ["", "0", "1", "2", "1.5", "-0,25", "x", "y", "z", "mm", "name", "#", "nan", '"', "Total"]
HEADERS = ["", "x,y,z\n", "x y z\n", ",a,b\n", "source,microphone,seconds\n", "a,b,distance\n"]


@settings(max_examples=300)
@given(
    st.sampled_from(HEADERS),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=5),
    st.sampled_from(",;\t "),
)
def test_any_table_is_read_to_a_sound_shape_or_refused(tmp_path_factory, header, rows, separator):
    path = tmp_path_factory.getbasetemp() / "jumble.csv"
    path.write_text(header + "\n".join(separator.join(row) for row in rows))
    with suppress(InputError):
        found = read_positions(path)
        assert found.points.shape == (len(found.names), 3)
    with suppress(InputError):
        assert all(point.shape == (3,) for point in read_anchors(path, ("a", "b", "c")).values())
    for square in (False, True):
        with suppress(InputError):
            table = read_distances(path, square=square)
            assert table.values.shape == (len(table.row_names), len(table.column_names))
    with suppress(InputError):
        assert all(np.isfinite(np.concatenate(take.seconds)).all() for take in read_arrivals(path))
