import pytest

from roomgeom.errors import InputError
from roomgeom.io.tables.anchors import read_anchors

NAMES = ("door", "desk", "lamp", "sofa")


def read(tmp_path, text):
    path = tmp_path / "anchors.csv"
    path.write_text(text)
    return {index: point.tolist() for index, point in read_anchors(path, NAMES).items()}


@pytest.mark.parametrize(
    "text",
    [
        "microphone,x,y,z\n4,4,5,6\n2,1,2,3\n",
        "name,x,y,z\ndesk,1,2,3\nsofa,4,5,6\n",
        "name;x (cm);y (cm);z (cm)\nmic 2;100;200;300\nmic 4;400;500;600\n",
        "x,y,z\n,,\n1,2,3\n,,\n4,5,6\n",
        ",,\n1,2,3\nnan,nan,nan\n4,5,6\n\n",
        "microphone,x,y,z\n0,,,\n1,1,2,3\n2,,,\n3,4,5,6\n",
    ],
)
def test_rows_find_their_microphones(tmp_path, text):
    assert read(tmp_path, text) == {1: [1, 2, 3], 3: [4, 5, 6]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n1,2,3\n4,5,6\n", "does not say which"),
        ("microphone,x,y,z\n0,1,2,3\n2,4,5,6\n", "no microphone .0."),
        ("name,x,y,z\ndesk,1,2,3\ndesk,4,5,6\n", "needs one row"),
        ("name,x,y,z\ndesk,1,2,3\nsofa,4,,6\n", "all of x, y and z"),
    ],
)
def test_doubtful_rows_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
