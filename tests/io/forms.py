"""Writers of other programs' formats, made from their descriptions and not from the readers."""

import numpy as np
import pytest
import soundfile


def write_mono_files(folder, samples, rate, *, pattern="Mic{}.WAV"):
    """A file for each channel, each a sample shorter than the last, numbered from 1."""
    folder.mkdir(exist_ok=True)
    paths = [folder / pattern.format(index + 1) for index in range(len(samples))]
    for index, (path, channel) in enumerate(zip(paths, samples, strict=True)):
        soundfile.write(path, channel[: len(channel) - index], rate, "FLOAT")
    return paths


def rew_text(channel, rate, start):
    return (
        "* Impulse Response data saved by REW V5.40\n* IR is not the min phase version\n"
        f"{len(channel)} // Response length\n{1 / rate!r} // Sample interval (seconds)\n"
        f"{float(start)!r} // Start time (seconds)\n* Data start\n"
    ) + "".join(f"{value:.8E}\n" for value in channel)


def write_sofa(path, responses, rate, convention="SingleRoomSRIR", **fields):
    """A SOFA file of (measurements, receivers, time) responses, written by sofar."""
    sofar = pytest.importorskip("sofar")
    sofa = sofar.Sofa(convention, mandatory=True)
    count, receivers = np.shape(responses)[:2]
    defaults = {
        "GLOBAL_RoomType": "free field",
        "Data_IR": responses,
        "Data_SamplingRate": rate,
        "Data_Delay": np.zeros((1, receivers, *np.shape(responses)[3:])),
        "ListenerPosition": np.zeros((count, 3)),
        "SourcePosition": np.tile([0, 0, 1], (count, 1)),
        "ReceiverPosition": np.zeros((receivers, 3, 1)),
        "ReceiverPosition_Type": "cartesian",
        "ReceiverPosition_Units": "metre",
    }
    for name, value in (defaults | fields).items():
        setattr(sofa, name, value)
    sofar.write_sofa(path.with_suffix(".sofa"), sofa)
    return path.with_suffix(".sofa").rename(path)
