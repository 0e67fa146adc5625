import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from roomgeom.errors import InputError
from roomgeom.io.tables.positions import as_positions, read_positions, write_positions

POINTS = np.array([[0.088, 0.553, 1.267], [-0.147, 0.036, 0], [1.5, 2, 0.25], [-1.25, 0.75, 1.125]])
NAMES = ("left", "right", "top", "rear")
RECORDS = [
    {"name": n, "x": x, "y": y, "z": z} for n, (x, y, z) in zip(NAMES, POINTS.tolist(), strict=True)
]


def rows(pattern, scale=1):
    """A line for each point. The pattern may use x, y, z, its name n and its number i."""
    return "".join(
        pattern.format(n=name, i=i, x=f"{x:.9g}", y=f"{y:.9g}", z=f"{z:.9g}") + "\n"
        for i, (name, (x, y, z)) in enumerate(zip(NAMES, POINTS * scale, strict=True), start=1)
    )


def axes(pattern):
    return "".join(
        pattern.format(*line, a=a) + "\n" for a, line in zip("xyz", POINTS.T, strict=True)
    )


PLAIN = rows("{x},{y},{z}")
FORMS = {
    "header": "x,y,z\n" + PLAIN,
    "no header": PLAIN,
    "column order and case": "Z,Name,x,Y\n" + rows("{z},{n},{x},{y}"),
    "longer labels": "Mic,PosX,y_coord,Height,Remarks\n" + rows("{n},{x},{y},{z},taped twice"),
    "errors beside values": "x err,x,y err,y,z\n" + rows("0.01,{x},0.01,{y},{z}"),
    "semicolons, decimal commas": rows("{n};{x};{y};{z}").replace(".", ","),
    "tabs, decimal commas": rows("{x}\t{y}\t{z}").replace(".", ","),
    "spaces, decimal commas": rows("{x} {y} {z}").replace(".", ","),
    "quoted decimal commas": "x,y,z\n" + rows('"{x}","{y}","{z}"').replace(".", ","),
    "aligned with spaces": "name      x (m)   y (m)   z (m)\n" + rows("mic {i}   {x}  {y}  {z}"),
    "aligned with tabs": "name\t\tx\ty\tz\n" + rows("{n}\t{x}\t\t{y}\t{z}"),
    "spaces, split names": "My array in the studio\n" + rows("mic {i} {x} {y} {z}"),
    "spaces, remarks": "x y z note\n" + rows("{x} {y} {z} on stand {i} of 4"),
    "numpy header": "# z y x\n" + rows("{z} {y} {x}"),
    "numbered": rows("{i},{x},{y},{z}"),
    "hash numbers": rows("#{i},{x},{y},{z}"),
    "hash names under a header": "#,x,y,z\n" + rows("#{i},{x},{y},{z}"),
    "unlabelled index": ",x,y,z\n" + rows("{i},{x},{y},{z}"),
    "header one short": '"x" "y" "z"\n' + rows('"{i}" {x} {y} {z}'),
    "data frame": ",0,1,2\n" + rows("{i},{x},{y},{z}"),
    "title and notes": "Studio B,,\nTemperature,21.5,\n,,\nx,y,z\n"
    + PLAIN
    + ",,\nTaped by hand,,\n",
    "title of numbers": "Date,21,12,2026\nx,y,z\n" + PLAIN,
    "title with commas": "# Studio B, Berlin, second session\n" + PLAIN,
    "title with a length": "Stands 50 cm apart\nx,y,z\n" + PLAIN,
    "title with a height": "Ceiling (cm),280\nDoor in mm: 900\nx,y,z\n" + PLAIN,
    "points named after axes": "".join(
        f"{name},{line}\n" for name, line in zip("OXYZ", PLAIN.split(), strict=True)
    ),
    "empty rows": "x,y,z\n\n" + PLAIN.replace("\n", "\n,,\n \n"),
    "row commented out": "x,y,z\n# 9,9,9\n" + PLAIN,
    "total": "name,x,y,z\n" + rows("{n},{x},{y},{z}") + "Total,0.191,3.339,2.642\n",
    "old line ends": PLAIN.replace("\n", "\r"),
    "typographic minus": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "mm in header": "x (mm),y [mm],z_mm\n" + rows("{x},{y},{z}", 1000),
    "mm joined on": "xmm,ymm,zmm\n" + rows("{x},{y},{z}", 1000),
    "cm once": "x,y,z in cm\n" + rows("{x},{y},{z}", 100),
    "cm in a units row": "x;y;z\n[cm];[cm];[cm]\n" + rows("{x};{y};{z}", 100),
    "cm in cells": rows("{x} cm,{y}cm,{z} cm", 100),
    "cm in a column": "x,y,z,unit\n" + rows("{x},{y},{z},cm", 100),
    "cm beside the header": "x,y,z,(cm)\n" + rows("{x},{y},{z}", 100),
    "feet in title": "Positions in feet\nx,y,z\n" + rows("{x},{y},{z}", 1 / 0.3048),
    "inches in header": "x (in),y (in),z (in)\n" + rows("{x},{y},{z}", 1 / 0.0254),
    "inches in a footnote": "x,y,z\n" + rows("{x},{y},{z}", 1 / 0.0254) + "\nUnits: in\n",
    "thousands": 'x (mm),y,z\n88,553,"1,267.0"\n-147,36,0\n"1,500","2,000",250\n-1250,750,1125\n',
    "a row for each axis": "name,a,b,c,d\n" + axes("{a},{},{},{},{}"),
    "channels out of order": "channel,x,y,z\n"
    + "".join(reversed(rows("{i},{x},{y},{z}").splitlines(keepends=True))),
    "json lists": json.dumps(POINTS.tolist()),
    "json records": json.dumps(RECORDS),
    "json by name": json.dumps(dict(zip(NAMES, POINTS.tolist(), strict=True))),
    "json by axis": json.dumps(dict(zip("zyx", POINTS.T[::-1].tolist(), strict=True))),
    "json nested": json.dumps({"mics": [{"id": 7, "position": p} for p in POINTS.tolist()]}),
    "json with unit": json.dumps({"Units": "mm", "positions": (POINTS * 1000).round().tolist()}),
    "json by hand": "// taped\n" + json.dumps(POINTS.tolist())[:-1] + ",\n]",
    "acoular": '<?xml version="1.1"?><MicArray>\n'
    + rows('<pos Name="{n}" x="\t{x} " y="{y}" z="{z}"/>')
    + "</MicArray>",
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "mics.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_positions(path, **options)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(read, form):
    np.testing.assert_allclose(read(FORMS[form]).points, POINTS, atol=1e-7)


@pytest.mark.parametrize(
    ("encoding", "name", "guessed"),
    [
        ("utf-8-sig", "Bühne", False),
        ("utf-16", "Bühne", False),
        ("utf-16-le", "舞台", False),
        ("utf-32", "Bühne", False),
        ("cp1252", "Bühne", True),
        ("cp1251", "Левый микрофон", True),
        ("cp932", "ひだりのマイク", True),
    ],
)
def test_encodings_keep_names_and_a_guess_is_reported(read, encoding, name, guessed):
    found = read(("name,x,y,z\n" + rows("{n},{x},{y},{z}")).replace("left", name).encode(encoding))
    assert found.names == (name, *NAMES[1:])
    assert bool(found.warnings) == guessed
    np.testing.assert_array_equal(found.points, POINTS)


REFUSED = {
    "is empty": "",
    "not a text file": bytes(range(256)),
    "Save the sheet as CSV": b"PK\x03\x04",
    "limit of 100,000 cells": "1," * 5000 + "\n1" * 5000,
    "holds no positions": "nothing here\n",
    "header but no positions": "x,y,z\n",
    "no column for z": "x,y\n1,2\n3,4\n",
    "more than one column for x": "mic x,y,z,source x\n1,2,3,4\n",
    "line 3: y has no value": "x,y,z\n1,2,3\n1,,3\n",
    "line 6: x has no value": "name,x,y,z\n" + rows("{n},{x},{y},{z}") + "spare,,,\n",
    "line 1: '1.2.3' is not a length": "1.2.3,1,2\n" + PLAIN,
    "line 2: '#DIV/0!' is not": "x,y,z\n#DIV/0!,2,3\n" + PLAIN,
    "line 1: '0.5m5' is not": "0.5m5 1 2\n" + rows("{x} {y} {z}"),
    "'3 ms' is not a length": "x,y,z\n1,2,3 ms\n",
    "6 values stand under 3 labels": "x,y,z\n0,5,1,25,0,75\n",
    "4 columns of numbers": rows("{x},{y},{z},0.01"),
    "line 2: 4 numbers, where the first row has 3": "1.5,2,3\n1,2,3,4\n",
    "could be x, or could number the rows": rows("{i},{x},{y}"),
    "line 6: 'x' is not a length": ("x,y,z\n" + PLAIN) * 2,
    "does not say which columns": "b,a,c\n" + PLAIN,
    "'z y x' does not say": "# z y x\n" + PLAIN,
    "Give Cartesian": "# azimuth elevation radius\n30 10 1\n",
    "unit of 'x .yd.' is none of": "x (yd),y (yd),z (yd)\n" + PLAIN,
    "'furlong' is not a unit": "x,y,z,unit\n1,2,3,furlong\n",
    "'furlongs' is not a unit": json.dumps({"unit": "furlongs", "points": POINTS.tolist()}),
    "mentions cm and mm": "Taped in cm, drawn in mm\nx,y,z\n" + PLAIN,
    "'2' has no unit": "x,y,z\n10 cm,2,3\n",
    "names no unit.*2750 m apart": rows("{x},{y},{z}", 1000),
    "could be 1.267 or 1267": "x (mm);y;z\n88;553;1.267\n",
    "could be 1.5 or 1500": 'x (mm),y,z\n88,553,"1,500"\n',
    "order is in doubt": "mic,x,y,z\n2,0,0,1\n1,0,1,0\n3,1,0,0\n",
    "sigma is negative": "x,y,z,sigma\n1,2,3,-1\n",
    "never closed": "name,x,y,z\n" + rows("{n},{x},{y},{z}").replace("right", '"right'),
    "line 1: not valid JSON": '{"microphones": [[1, 2, 3]',
    "nested too deeply": "[" * 100_000,
    "repeats a key": '{"a": [1, 2, 3], "a": [4, 5, 6]}',
    "lists no microphones": '{"microphones": []}',
    'holds "sources", but no "microphones"': '{"sources": [[1, 2, 3]]}',
    "differ in length": '{"x": [1, 2], "y": [1], "z": [1]}',
    "one name for each": '{"names": ["a"], "points": [[1, 2, 3], [4, 5, 6]]}',
    "cannot tell where the points are": '[[1, 2, 3], "four"]',
    "not valid XML": "<MicArray><pos",
    "not an Acoular geometry": '<?xml version="1.0"?><room/>',
    "DOCTYPE": '<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><MicArray name="&c;"/>',
}


@pytest.mark.parametrize("cause", REFUSED)
def test_doubtful_files_are_refused_with_the_cause(read, cause):
    with pytest.raises(InputError, match=rf"mics\.csv.*{cause}"):
        read(REFUSED[cause])


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_positions(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_positions(tmp_path)
    with (tmp_path / "huge.csv").open("w") as file:
        file.write(PLAIN * 100)
        file.truncate(40_000_000)
    with pytest.raises(InputError, match="limit of 32 MB"):
        read_positions(tmp_path / "huge.csv")


def test_the_unit_option_fills_in_but_never_overrules(read):
    np.testing.assert_allclose(read(rows("{x},{y},{z}", 100), unit="cm").points, POINTS)
    np.testing.assert_allclose(read(FORMS["mm in header"], unit="mm").points, POINTS)
    assert read(rows("{x},{y},{z}", 100), unit="m").points[2, 0] == 150
    with pytest.raises(InputError, match="states its lengths in mm, but --unit says cm"):
        read(FORMS["mm in header"], unit="cm")


def test_three_decimals_are_not_thousands_where_that_would_be_no_room(read):
    found = read("x (mm);y (mm);z (mm)\n88,470;553,290;1,500\n")
    np.testing.assert_allclose(found.points, [[0.08847, 0.55329, 0.0015]])


def test_unnamed_points_count_from_one(read):
    assert read(PLAIN).names == ("mic 1", "mic 2", "mic 3", "mic 4")
    assert read("mic,x,y,z\n0,1,2,3\n1,2,3,4\n").names == ("mic 1", "mic 2")
    assert read("x,y,z\n1,2,3\n", role="sources").names == ("source 1",)


def test_the_role_picks_the_list_from_json(read):
    both = json.dumps({"microphones": POINTS.tolist(), "sources": [[1, 2, 3]], "warnings": []})
    assert read(both).points.shape == (4, 3)
    assert read(both, role="sources").points.tolist() == [[1, 2, 3]]


def test_sigmas_are_scaled_and_an_empty_one_is_the_largest(read):
    found = read("x (mm),y,z,sigma\n1,2,3,4\n1,2,4,\n1,3,3,2\n")
    np.testing.assert_allclose(found.sigmas, [0.004, 0.004, 0.002])


def test_three_long_rows_are_the_axes(read):
    points = np.random.default_rng(0).uniform(-1, 1, (6, 3)).round(4)
    text = "\n".join(" ".join(map(str, line)) for line in points.T)
    np.testing.assert_array_equal(read(text).points, points)


names = st.text("ab =+-@#%',;\"<>é1", min_size=1, max_size=6).map(str.strip).filter(bool)


@given(arrays(float, (4, 3), elements=st.floats(-20, 20)), st.lists(names, min_size=3, max_size=3))
def test_what_is_written_reads_back(tmp_path_factory, points, labels):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_positions(path, points, names=["=1+1", *labels], sigmas=[0.001, 0.002, 0.003, 0.004])
    found = read_positions(path)
    assert path.read_text(encoding="utf-8").splitlines()[1].startswith("'=1+1,")
    assert found.names == ("=1+1", *labels)
    np.testing.assert_allclose(found.points, points, atol=1e-6)
    np.testing.assert_allclose(found.sigmas, [0.001, 0.002, 0.003, 0.004])


@pytest.mark.parametrize(("dim", "header"), [(1, "x"), (2, "x,y"), (4, "x1,x2,x3,x4")])
def test_any_dimension_is_written(tmp_path, dim, header):
    write_positions(tmp_path / "points.csv", np.ones((2, dim)))
    assert (tmp_path / "points.csv").read_text().splitlines()[:2] == [
        header,
        ",".join(["1.000000"] * dim),
    ]


def test_arrays_are_copied_and_turned_round_where_that_is_certain():
    assert not np.shares_memory(as_positions(POINTS).points, POINTS)
    np.testing.assert_array_equal(as_positions(POINTS.T).points, POINTS)
    np.testing.assert_array_equal(as_positions(POINTS[:3]).points, POINTS[:3])
    assert as_positions([1, 2, 3], role="sources").points.shape == (1, 3)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (POINTS[:, :2], r"shape \(4, 2\)"),
        (POINTS[:2].T, "transpose it"),
        ([[1, 2, 3], [1, np.nan, 3]], "NaN or infinity at index 1"),
        ([[1, 2, 3], [1, 2]], "rows of equal length"),
        (POINTS * 1j, "real numbers"),
        (POINTS * 1000, "names no unit"),
    ],
)
def test_unusable_arrays_are_refused(array, cause):
    with pytest.raises(InputError, match=cause):
        as_positions(array)


def test_an_acoular_file_from_the_field(measured):
    found = read_positions(measured / "formats" / "acoular_uma16.xml")
    assert found.names[15] == "Point 16"
    np.testing.assert_allclose(np.unique(np.abs(found.points[:, :2])), [0.021, 0.063])
