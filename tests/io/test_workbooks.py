import datetime
import struct
import zipfile

import numpy as np
import pytest

from roomgeom.errors import InputError
from roomgeom.io.inputs import open_inputs
from roomgeom.io.tables.distances import read_distances
from roomgeom.io.tables.positions import read_positions
from tests.io.forms import write_ods, write_xlsx

HEADER = ["name", "x (mm)", "y (mm)", "z (mm)"]
ROWS = [["Bühne, left", 1.234, 250, 1200], ["right", -480.5, 0, "1615"], ["top", 0.1 + 0.2, 9, 7]]
POINTS = np.array([[1.234, 250, 1200], [-480.5, 0, 1615], [0.3, 9, 7]]) / 1000
TABLE = [HEADER, *ROWS]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "room.xlsx"


def test_excel_and_opendocument_give_what_the_csv_would(path):
    moved = [["Taped on", datetime.date(2024, 5, 1)], [], *([None, *row] for row in TABLE)]
    for saved in (write_xlsx(path, Sheet1=moved), write_ods(path.with_suffix(".ods"), TABLE)):
        found = read_positions(saved)
        np.testing.assert_allclose(found.points, POINTS)
        assert found.names == ("Bühne, left", "right", "top")


def test_each_table_is_taken_from_the_sheet_of_its_name(path):
    write_xlsx(
        path,
        Notes=[["Measured by Ann"], ["Temperature", 21]],
        Speakers=[["x", "y", "z"], [4, 3, 1]],
        Sheet1=TABLE,
        hidden=[[1, 2, 3]] * 4,
        Distances=[[0, 2], [None, 0]],
        Arrivals=[["source", "microphone", "seconds"], [0, 0, 0.01], [0, 1, 0.02]],
    )
    np.testing.assert_allclose(read_positions(path).points, POINTS)
    np.testing.assert_array_equal(read_positions(path, role="sources").points, [[4, 3, 1]])
    np.testing.assert_array_equal(read_distances(path, square=True).values, [[0, 2], [2, 0]])
    np.testing.assert_array_equal(next(iter(open_inputs(path))).seconds, [[0.01], [0.02]])


def test_csv_that_was_opened_into_one_column(path):
    write_xlsx(path, Sheet1=[["x;y;z"], ["1,5;2;3"], ["0;1;2,25"]])
    np.testing.assert_array_equal(read_positions(path).points, [[1.5, 2, 3], [0, 1, 2.25]])


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ({"Monday": TABLE, "Tuesday": TABLE}, "several sheets.*Monday, Tuesday"),
        ({"Sheet1": []}, "no sheet with anything"),
        ({"a": [[], *TABLE, ["d", datetime.date(2024, 5, 1), 1, 1]]}, "line 6: '2024-05-01"),
        ({"a": [*TABLE, ["d", "=B2+1", 1, 1]]}, "line 5: x has no value"),
    ],
)
def test_what_is_in_doubt_is_refused(path, sheets, cause):
    with pytest.raises(InputError, match=rf"room\.xlsx.*{cause}"):
        read_positions(write_xlsx(path, **sheets))


def test_a_stray_cell_in_the_far_corner_takes_no_memory(path):
    workbook = pytest.importorskip("openpyxl").load_workbook(write_xlsx(path, a=TABLE))
    workbook.active["XFD1048576"] = 1
    workbook.save(path)
    with pytest.raises(InputError, match="stray cells"):
        read_positions(path)


def test_other_archives_and_damaged_workbooks_are_refused(path):
    path.write_bytes(write_xlsx(path, a=TABLE).read_bytes()[:2000])
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        archive.writestr("mics.csv", "1,2,3")
    for given in (path, path.with_suffix(".zip")):
        with pytest.raises(InputError, match="not a workbook that can be read"):
            read_positions(given)


def test_a_stray_cell_in_the_last_row_is_refused_before_it_is_read(path):
    workbook = pytest.importorskip("openpyxl").load_workbook(write_xlsx(path, a=TABLE))
    workbook.active["A1048576"] = 1
    workbook.save(path)
    with pytest.raises(InputError, match=r"row 1,048,576 and column 4.*stray cells"):
        read_positions(path)


GAP = '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
VALUE = 'office:value-type="float" office:value="1"'


@pytest.mark.parametrize(
    "below",
    [
        f'{GAP}<table:table-row><table:table-cell table:number-columns-repeated="16000"/>'
        f"<table:table-cell {VALUE}/></table:table-row>",
        GAP.replace("cell/", f'cell table:number-columns-repeated="1000" {VALUE}/'),
        '<table:table-row><table:table-cell office:value-type="string"><text:p>'
        '<text:s text:c="2000000000"/></text:p></table:table-cell></table:table-row>',
    ],
)
def test_what_opendocument_repeats_is_counted_before_it_is_read(tmp_path, below):
    with pytest.raises(InputError, match="the limit"):
        read_positions(write_ods(tmp_path / "room.ods", TABLE, below))


def test_a_stray_cell_in_the_binary_format_is_refused(tmp_path):
    row, number = struct.pack("<BBI", 0, 4, 1_048_575), struct.pack("<BBIId", 5, 16, 16_383, 0, 1)
    with zipfile.ZipFile(tmp_path / "room.xlsb", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.bin", b"\x91\x01\x00" + row + number)
    with pytest.raises(InputError, match="row 1,048,576 and column 16,384"):
        read_positions(tmp_path / "room.xlsb")
