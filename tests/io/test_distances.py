import json

import numpy as np
import pytest

from roomgeom.errors import InputError
from roomgeom.io.tables.distances import as_distances, read_distances

NAN = np.nan
SQUARE = np.array([[0, 0.5, 1.25, 2], [0.5, 0, 1, 1.5], [1.25, 1, 0, 0.75], [2, 1.5, 0.75, 0]])
FULL = "0,0.5,1.25,2\n0.5,0,1,1.5\n1.25,1,0,0.75\n2,1.5,0.75,0\n"
NAMED = "a,0,0.5,1.25,2\nb,0.5,0,1,1.5\nc,1.25,1,0,0.75\nd,2,1.5,0.75,0\n"
NUMBERED = NAMED.translate(str.maketrans("abcd", "1234"))
IN_CM = "0,50,125,200\n50,0,100,150\n125,100,0,75\n200,150,75,0\n"
SQUARES = {
    "bare": FULL,
    "names across": "a,b,c,d\n" + FULL,
    "names down": NAMED,
    "names both ways": "Taped distances\n\n,a,b,c,d\n" + NAMED,
    "no corner": "a,b,c,d\n" + NAMED,
    "numbers across": "0,1,2,3\n" + FULL,
    "numbers down": NUMBERED,
    "numbers both ways": ",1,2,3,4\n" + NUMBERED,
    "numbers and a corner": "Mic,1,2,3,4\n" + NUMBERED,
    "semicolons": FULL.replace(",", ";").replace(".", ","),
    "spaces and a title": "Taped in the studio\n" + FULL.replace(",", "  "),
    "spaces and names": "a b c d\n" + NAMED.replace(",", " "),
    "title with a number": "Temperature,21\n" + FULL,
    "lower triangle": "0\n0.5,0\n1.25,1,0\n2,1.5,0.75,0\n",
    "upper triangle": "0,0.5,1.25,2\n,0,1,1.5\n,,0,0.75\n,,,0\n",
    "upper, no diagonal": ",0.5,1.25,2\n,,1,1.5\n,,,0.75\n,,,\n",
    "lower, no diagonal": ",a,b,c,d\na,,,,\nb,0.5,,,\nc,1.25,1,,\nd,2,1.5,0.75,\n",
    "dashes": "-,0.5,1.25,2\n-,-,1,1.5\n-,-,-,0.75\n-,-,-,-\n",
    "crosses on the diagonal": "x,0.5,1.25,2\n0.5,x,1,1.5\n1.25,1,x,0.75\n2,1.5,0.75,x\n",
    "zeros as filling": "0,0.5,1.25,2\n0,0,1,1.5\n0,0,0,0.75\n0,0,0,0\n",
    "taped both ways": FULL.replace("0,0.5,", "0,0.51,").replace("\n0.5,0", "\n0.49,0"),
    "columns reordered": ",d,c,b,a\n"
    "a,2,1.25,0.5,0\nb,1.5,1,0,0.5\nc,0.75,0,1,1.25\nd,0,0.75,1.5,2\n",
    "cm in title": "Distances (cm)\n" + IN_CM,
    "cm in header": "a (cm),b (cm),c (cm),d (cm)\n" + IN_CM,
    "cm in corner": "cm,a,b,c,d\na,0,50,125,200\nb,,0,100,150\nc,,,0,75\nd,,,,0\n",
    "pairs": "from,to,distance (cm)\n2,1,50\n1,3,125\n1,4,200\n2,3,100\n2,4,150\n3,4,75\n",
    "pairs, no header": "a b 0.5\na c 1.25\na d 2\nb c 1\nb d 1.5\nc d 0.75\n",
    "json": json.dumps({"names": [*"abcd"], "distances": SQUARE.tolist()}),
}
CROSS = np.array([[1.5, NAN, 3.25], [-0.5, 2, 3], [1.75, 2.5, NAN], [1, 2.25, 4]])
CROSSES = {
    "bare": "1.5,,3.25\n-0.5,2,3\n1.75,2.5,\n1,2.25,4\n",
    "spaces": "1.5 nan 3.25\n-0.5 2 3\n1.75 2.5 NaN\n1 2.25 4\n",
    "named": "mic,door,desk,sofa\na,1.5,,3.25\nb,-0.5,2,3\nc,1.75,2.5,?\nd,1,2.25,4\n",
    "ids": "mic,door,desk,sofa\n3,1.5,,3.25\n5,-0.5,2,3\n7,1.75,2.5,\n9,1,2.25,4\n",
    "data frame": ",0,1,2\n0,1.5,,3.25\n1,-0.5,2,3\n2,1.75,2.5,\n3,1,2.25,4\n",
    "remarks": "1.5,,3.25,ok\n-0.5,2,3,ok\n1.75,2.5,,\n1,2.25,4,again\n",
    "padded title": "Temperature,21,\n1.5,,3.25\n-0.5,2,3\n1.75,2.5,\n1,2.25,4\n",
    "json": "[[1.5, null, 3.25], [-0.5, 2, 3], [1.75, 2.5, NaN], [1, 2.25, 4]]",
}


@pytest.fixture
def read(tmp_path):
    def read(text, *, square=True, **options):
        (tmp_path / "taped.csv").write_text(text)
        return read_distances(tmp_path / "taped.csv", square=square, **options)

    return read


@pytest.mark.parametrize("form", SQUARES)
def test_every_square_form_gives_the_clean_result(read, form):
    np.testing.assert_allclose(read(SQUARES[form]).values, SQUARE)


@pytest.mark.parametrize("form", CROSSES)
def test_every_rectangular_form_gives_the_clean_result(read, form):
    np.testing.assert_allclose(read(CROSSES[form], square=False).values, CROSS)


def test_names_come_from_the_file_or_count_from_one(read):
    for form in ("names across", "names down", "columns reordered", "pairs, no header", "json"):
        assert read(SQUARES[form]).row_names == ("a", "b", "c", "d")
    for form in ("bare", "numbers across", "spaces and a title"):
        assert read(SQUARES[form]).column_names == ("mic 1", "mic 2", "mic 3", "mic 4")
    assert read(CROSSES["named"], square=False).column_names == ("door", "desk", "sofa")
    assert read(CROSSES["bare"], square=False).column_names[0] == "source 1"


def test_whole_numbers_on_a_line_are_not_taken_for_labels(read):
    line = np.abs(np.subtract.outer(range(4), range(4)))
    np.testing.assert_array_equal(read("0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0\n").values, line)


def test_a_gap_stays_a_gap_and_zero_is_a_distance(read):
    found = read("0,0,\n0,0,1\n,1,0\n").values
    np.testing.assert_array_equal(found, [[0, 0, NAN], [0, 0, 1], [NAN, 1, 0]])


def test_size_is_judged_without_offsets_and_only_for_rooms(read):
    assert read("70.5,71\n71.5,72.25\n", square=False).values[0, 0] == 70.5
    assert read(IN_CM, room_sized=False).values[0, 3] == 200
    np.testing.assert_allclose(read(IN_CM, unit="cm").values, SQUARE)


@pytest.mark.parametrize(
    ("text", "square", "cause"),
    [
        ("a,b,c\n", True, "holds no distances"),
        ("Total,1,2\n", True, "only totals"),
        ("0,1.5,2\n1.5,0,1\n", True, "2 rows and 3 columns"),
        ("0.5,1\n1,0\n", True, "'mic 1' to itself is not 0"),
        ("0,-1\n-1,0\n", True, "is negative"),
        (FULL.replace("0,0.5,", "0,5,"), True, "is 5 m one way and 0.5 m the other"),
        (FULL.replace("1.25", "1.2.5", 1), True, "line 1: '1.2.5' is not a length"),
        (IN_CM, True, "names no unit"),
        ("a b 1\na b 2\n", True, "line 2: each row must name a pair"),
        ("1.5 2 3\n1.5 3\n", False, "line 2: 2 cells, where other rows have 3"),
        ("1,357,3,012\n1,319,3,117\n", False, "commas mark decimals"),
        ("0.5," * 5000, False, "limit is 4096"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_doubtful_tables_are_refused_with_the_cause(read, text, square, cause):
    with pytest.raises(InputError, match=rf"taped\.csv.*{cause}"):
        read(text, square=square)


def test_arrays_get_the_same_care():
    np.testing.assert_allclose(
        as_distances(np.triu(SQUARE) * 100, square=True, unit="cm").values, SQUARE
    )
    with pytest.raises(InputError, match="must be a matrix"):
        as_distances([1, 2, 3], square=True)


@pytest.mark.parametrize("name", ["distances.csv", "pseudoranges2.csv"])
def test_measured_tables_match_numpy(measured, name):
    path = measured / "calibration" / "lund" / name
    expected = np.genfromtxt(path, delimiter=",")
    np.testing.assert_array_equal(read_distances(path, square=False).values, expected)
