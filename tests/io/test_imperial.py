import numpy as np
import pytest

from roomgeom.errors import InputError
from roomgeom.io.tables.cells import parse_number
from roomgeom.io.tables.distances import read_distances
from roomgeom.io.tables.positions import read_positions

INCH = 0.0254
FEET = np.array([[6, 5, 3], [9, 0, 5], [8, 7, 2], [4, 7, 5]])
INCHES = np.array([[10.75, 3.5, 11.25], [0.5, 7.75, 2.25], [1.5, 10.5, 9.75], [3.25, 4.5, 6.5]])


@pytest.mark.parametrize(
    ("cell", "inches"),
    [
        *((cell, 82.75) for cell in ("6 ft 10.75 in", "6ft10,75in", "6 Feet, 10 3/4 inches")),
        *((cell, 82.75) for cell in ("6'-10 3/4\"", "6' - 10-3/4''", "82 3/4 in", "6'10.75")),
        ("6\N{PRIME} 10¾\N{DOUBLE PRIME}", 82.75),
        ("6\N{RIGHT SINGLE QUOTATION MARK}10\N{RIGHT DOUBLE QUOTATION MARK}", 82),
        ('3/16"', 0.1875),
        ("-1' 3\"", -15),
        ("-0'-3\"", -3),
        ("0 ft -3 in", -3),
        ("-1 ft -3 in", -15),
    ],
)
def test_feet_and_inches_in_a_cell(cell, inches):
    assert parse_number(cell)[:2] == (inches, "in")


@pytest.mark.parametrize("cell", ["6 ft -3 in", "1'250", "6 ft 2 ft", "6.5 ft 2 in", "3/7", "9/8"])
def test_what_could_mean_something_else_is_no_length(cell):
    assert parse_number(cell) is None


def table(tmp_path, header, form, separator=","):
    rows = [
        [f"mic{number}", *map(form.format, feet, inches, 12 * feet + inches, feet + inches / 12)]
        for number, (feet, inches) in enumerate(zip(FEET, INCHES, strict=True), start=1)
    ]
    lines = [header, *map(separator.join, rows)]
    (tmp_path / "mics.csv").write_text("\n".join(lines), "utf-8")
    return tmp_path / "mics.csv"


@pytest.mark.parametrize(
    ("header", "form", "separator"),
    [
        ("name,x,y,z", "{} ft {} in", ","),
        ("", "{} ft {} in", ","),
        ("name;x (ft);y (ft);z (ft)", "{}' {}\"", ";"),
        ("name,x,y,z", '"{}\'-{}"""', ","),
        ("name x y z", "{} ft {} in", " "),
        ("", "{}\N{PRIME} {}\N{DOUBLE PRIME}", " "),
        ("", "{2} in", " "),
        ("name,x_ft,x_in,y_ft,y_in,z_ft,z_in", "{},{}", ","),
        ("name,X (feet),X (inches),Y (feet),Y (inches),Z (feet),Z (inches)", "{},{}", ","),
        ("name,x_in,x_ft,y_in,y_ft,z_in,z_ft", "{1:.3E},{0}", ","),
        ("name,x ft,in,y ft,in,z ft,in", "{},{}", ","),
        ("Studio\nname,x,,y,,z,\n,ft,in,ft,in,ft,in", "{},{}", ","),
        ("name,x,x,y,y,z,z\n,ft,in,ft,in,ft,in", "{},{}", ","),
        ("name x ft x in y ft y in z ft z in", "{} {}", " "),
        ("name,x_ft,x_in,y_ft,y_in,z_ft,z_in", "{3:.2f},{2}", ","),
    ],
)
def test_tables_in_feet_and_inches(tmp_path, header, form, separator):
    found = read_positions(table(tmp_path, header, form, separator))
    np.testing.assert_allclose(found.points, (12 * FEET + INCHES) * INCH)
    assert found.names == ("mic1", "mic2", "mic3", "mic4")


def test_the_unit_option_may_say_feet_but_not_metres(tmp_path):
    path = table(tmp_path, "name,x,y,z", "{} ft {} in")
    np.testing.assert_array_equal(
        read_positions(path, unit="ft").points, read_positions(path).points
    )
    with pytest.raises(InputError, match="--unit says m"):
        read_positions(path, unit="m")


@pytest.mark.parametrize("header", ["name,x,y,z", ""])
def test_a_mistyped_length_is_not_read_as_its_feet(tmp_path, header):
    with pytest.raises(InputError, match=r"mics\.csv"):
        read_positions(table(tmp_path, header, "{} ft {} inn"))


def test_distances_in_two_columns(tmp_path):
    (tmp_path / "d.csv").write_text(
        "from,to,distance (ft),distance (in)\na,b,3,4\na,c,,9\nb,c,3,\n"
    )
    found = read_distances(tmp_path / "d.csv", square=True).values
    np.testing.assert_allclose(found / INCH, [[0, 40, 9], [40, 0, 36], [9, 36, 0]])
