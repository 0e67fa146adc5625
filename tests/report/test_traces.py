from dataclasses import replace

import numpy as np
import pytest

from roomgeom.measurement import Responses
from roomgeom.report.traces import RANGE_DB, make_traces
from tests.rooms import LATENCY, SAMPLES, responses_of

ROOM = SAMPLES["floor only"]()


@pytest.mark.parametrize("rate", [8000, 96000])
@pytest.mark.parametrize("cut", [0, 0.005])
def test_the_curve_peaks_at_the_echoes_at_their_levels(rate, cut):
    responses = [
        Responses(whole.samples[:, round(cut * rate) :], rate, start=cut)
        for whole in responses_of(ROOM, rate)
    ]
    (trace,) = make_traces(ROOM, responses, most=1)
    direct, floor = ROOM.echoes[:2]
    peak = trace.duration * (trace.curve_db.argmax() + 0.5) / len(trace.curve_db)
    assert peak == pytest.approx(direct.seconds - LATENCY, abs=3e-5)
    expected = [0, 20 * np.log10(floor.amplitude / direct.amplitude)]
    assert trace.heights_db == pytest.approx(expected, abs=0.3)


def test_an_offset_and_hum_do_not_bury_the_echoes():
    hum = 1 + 0.1 * np.sin(2 * np.pi * 30 * np.arange(1280) / 16000)
    responses = [replace(one, samples=one.samples + hum) for one in responses_of(ROOM)]
    assert np.median(make_traces(ROOM, responses, most=1)[0].curve_db) < -35


def test_silence_lies_on_the_floor_of_the_chart():
    silence = [Responses(np.zeros((5, 10)), 48000)] * 2
    assert set(make_traces(ROOM, silence, most=1)[0].curve_db) == {-RANGE_DB}


def test_a_selection_spans_the_sources_and_skips_unused_microphones():
    traces = make_traces(replace(ROOM, unused_microphones=(0,)), None, most=2)
    assert [(trace.source, trace.microphone) for trace in traces] == [(0, 1), (1, 4)]
