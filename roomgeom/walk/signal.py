"""The signal of a walk: short sweeps from left and right in turn, and chimes for the walker."""

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.equalisation import ramp
from roomgeom.errors import InputError
from roomgeom.measurement import Responses

RATE = 48_000
DEFAULT_SECONDS = 80.0
DURATION_RANGE = (20.0, 1200.0)  # s
# A sweep is short, so that a phone at 0.5 m/s moves only a centimetre during its top three octaves.
# It rises, so that a loudspeaker's harmonics fall before the direct sound and not among the echoes.
SWEEP_SECONDS = 0.048
LOW, HIGH = 400.0, 17_000.0  # Hz: what small loudspeakers play and a phone's codec keeps
FADE_IN, FADE_OUT = 0.005, 0.002  # s
SWEEP_AMPLITUDE, CHIME_AMPLITUDE = 0.35, 0.25  # of full scale
INTERVAL = 0.125  # s from one sweep to the next, on average: a living room fades by 15 dB
# Each sweep is early or late by up to this many seconds. No second of the rhythm is then like
# another, and the late echoes of one sweep never fall at the same place in the next.
JITTER = 0.012
LEAD_IN, LEAD_OUT = 0.15, 0.3  # s of silence: a wireless player swallows the first moment
START_CUE = 2.5  # s after the start
RETURN_CUE, END_CUE = 13.0, 0.9  # s before the end
NOTES = (262.0, 311.0, 370.0)  # Hz: below the sweeps, so that the measurement goes on under them
NOTE_SECONDS = 0.28
SIGNAL_FILE, RECORDING_FILE = "signal.wav", "walk.wav"
INSTRUCTIONS = """\
At the start   hold the microphone still, 30 cm before the left loudspeaker
Rising notes   walk slowly all over, in front of the pair, moving it from hip to head height
Falling notes  go back, and hold it where it started until the long note"""


def walk_signal(duration: float = DEFAULT_SECONDS) -> Responses:
    """The stereo signal to play during a walk, at 48 kHz.

    Three rising notes say when to start walking, and three falling ones when to turn back. One
    long note ends it.

    Parameters
    ----------
    duration : float
        Seconds. A large room needs a longer walk.

    Returns
    -------
    Responses
        With a channel for the left loudspeaker and one for the right.

    Examples
    --------
    >>> walk_signal(20).samples.shape
    (2, 960000)
    """
    if not DURATION_RANGE[0] <= duration <= DURATION_RANGE[1]:
        raise InputError("A walk must last from {:g} to {:g} seconds.".format(*DURATION_RANGE))
    samples = np.zeros((2, round(duration * RATE)))
    sweep = SWEEP_AMPLITUDE * short_sweep(RATE)
    for index, onset in enumerate(_onsets(duration)):
        _add(samples[index % 2], sweep, onset)
    turning_back = duration - min(RETURN_CUE, 0.4 * duration)
    for index, (rising, falling) in enumerate(zip(NOTES, NOTES[::-1], strict=True)):
        _add(samples, _note(rising, NOTE_SECONDS), START_CUE + index * NOTE_SECONDS)
        _add(samples, _note(falling, NOTE_SECONDS), turning_back + index * NOTE_SECONDS)
    _add(samples, _note(NOTES[0], 3 * NOTE_SECONDS), duration - END_CUE)
    return Responses(samples, RATE, name="the walk's signal")


def short_sweep(rate: float) -> Floats:
    """One exponential sweep of unit height, without what lies above half the `rate`."""
    seconds = np.arange(round(SWEEP_SECONDS * rate)) / rate
    time_constant = SWEEP_SECONDS / np.log(HIGH / LOW)
    tone = np.sin(2 * np.pi * LOW * time_constant * np.expm1(seconds / time_constant))
    below_nyquist = ramp(LOW * np.exp(seconds / time_constant), 0.5 * rate, 0.45 * rate)
    fades = ramp(seconds, 0, FADE_IN) * ramp(seconds, SWEEP_SECONDS, SWEEP_SECONDS - FADE_OUT)
    return np.asarray(tone * fades * below_nyquist)


def _onsets(duration: float) -> Floats:
    """When each sweep starts. Signals of different lengths have different rhythms."""
    regular = np.arange(LEAD_IN, duration - LEAD_OUT, INTERVAL)
    rng = np.random.default_rng(round(duration * RATE))
    return regular + rng.uniform(-JITTER, JITTER, len(regular))


def _note(frequency: float, duration: float) -> Floats:
    seconds = np.arange(round(duration * RATE)) / RATE
    envelope = ramp(seconds, 0, 0.03) * ramp(seconds, duration, duration / 3)
    return np.asarray(CHIME_AMPLITUDE * envelope * np.sin(2 * np.pi * frequency * seconds))


def _add(samples: Floats, sound: Floats, onset: float) -> None:
    first = round(onset * RATE)
    samples[..., first : first + len(sound)] += sound
