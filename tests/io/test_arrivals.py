import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roomgeom.errors import InputError
from roomgeom.io.tables.arrivals import format_arrivals, read_arrivals
from roomgeom.measurement import Arrivals

HEADER = "source,microphone,seconds\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "heard.csv").write_text(text, encoding="utf-8")
        return read_arrivals(tmp_path / "heard.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "0,0,0.01\n0,0,0.025\n0,2,0.012\n",
        HEADER + "0,2,0.012\n\n0,0,0.025\n# 0,1,0.5\n0,0,0.01\n0,0,0.01\n,,\n",
        "Hall, edited\nTime (ms);Mic;Source;note\n10;0;0;direct\n25,0;0;0\n12;2;0\n",
        "source microphone seconds\n0.0 0.0 1e-2\n0 0 0.025\n0 2 0.012\n",
        HEADER + "0,0,0.01\n0,0,0.025\n" + HEADER + "0,2,0.012\n",
    ],
)
def test_edited_files_give_rising_times_and_empty_channels(read, text):
    (take,) = read(text)
    for found, expected in zip(take.seconds, [[0.01, 0.025], [], [0.012]], strict=True):
        np.testing.assert_allclose(found, expected)
    assert [levels.tolist() for levels in take.amplitudes] == [[1, 1], [], [1]]
    assert "no arrivals for mic 2" in take.warnings[0]


def test_the_polarity_column_marks_inverted_echoes(read):
    header = "source,microphone,seconds,amplitude,polarity\n"
    (take,) = read(header + "0,0,0.01,1,1\n0,0,0.02,0.4,-1\n0,0,0.03,0.2,\n")
    np.testing.assert_allclose(take.amplitudes[0], [1, -0.4, 0.2])
    with pytest.raises(InputError, match="the polarity is '2'"):
        read(header + "0,0,0.01,1,2\n")


def test_amplitudes_follow_their_times_and_an_added_row_gets_the_median(read):
    (take,) = read("source,microphone,seconds,amplitude\n0,0,0.03,-0.2\n0,0,0.02\n0,0,0.01,1\n")
    np.testing.assert_allclose(take.amplitudes[0], [1, 0.6, 0.2])


def test_sources_are_in_order_and_share_the_microphone_count(read):
    takes = read(HEADER + "2,0,0.02\n0,1,0.01\n")
    assert [[len(times) for times in take.seconds] for take in takes] == [[0, 1], [1, 0]]
    assert takes[1].name.endswith("(source 2)")


channels = st.lists(st.integers(-(10**6), 10**6), unique=True, max_size=4).map(sorted)


@given(st.lists(st.tuples(channels.filter(bool), channels, channels), min_size=1, max_size=3))
def test_what_is_written_reads_back(tmp_path_factory, microseconds):
    times = [tuple(np.array(channel) * 1e-6 for channel in take) for take in microseconds]
    takes = [Arrivals(seconds, tuple(np.exp(t) for t in seconds)) for seconds in times]
    path = tmp_path_factory.getbasetemp() / "arrivals.csv"
    path.write_text(format_arrivals(takes))
    for found, take in zip(read_arrivals(path), takes, strict=True):
        for index in range(3):
            np.testing.assert_allclose(found.seconds[index], take.seconds[index], atol=1e-9)
            np.testing.assert_allclose(found.amplitudes[index], take.amplitudes[index], rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,z\n1,2,3\n", "give it with --mics"),
        (HEADER, "holds no arrival times"),
        ("source,microphone,time\n0,0,1\n", "give the time and its unit"),
        ("source,microphone,samples\n0,0,100\n", "give the time and its unit"),
        ("source,microphone,seconds,amplitude (dB)\n0,0,1,-6\n", "in dB"),
        (HEADER + ",,ms\n0,0,1\n", "contradicts the header"),
        (HEADER + "0,-1,0.01\n", "line 2: the microphone is '-1'"),
        (HEADER + "0,1.5,0.01\n", "line 2: the microphone is '1.5'"),
        (HEADER + "99999999999,0,0.01\n", "limit of 999"),
        (HEADER + "0,0,0,0114\n", "more values than labels"),
        ("source,microphone,seconds,amplitude\n0,0,0,0114\n", "commas mark decimals"),
        (HEADER + "0,0,nan\n", "line 2: the time is 'nan'"),
        ("source,microphone,seconds,amplitude\n0,0,0.01,0\n", "the amplitude is '0'"),
        (HEADER + "0,0,11.4\n0,0,48.2\n", "If they are milliseconds"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=rf"heard\.csv.*{cause}"):
        read(text)
