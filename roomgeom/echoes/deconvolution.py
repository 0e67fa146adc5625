"""From the recording of a sweep to impulse responses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.division import SURROUNDING_SECONDS, divide, peak_position
from roomgeom.echoes.drift import (
    time_of_playing,
)
from roomgeom.echoes.excitation import Excitation, band, causal_band_pass, prepare
from roomgeom.echoes.raw import has_clipped
from roomgeom.echoes.synchronisation import microphone_channels, synchronise
from roomgeom.errors import InputError
from roomgeom.measurement import Coverage, Responses
from roomgeom.quantities.units import parse_channels

LEAD_SECONDS = 0.15  # kept before the largest peak: the direct sound may be 50 m earlier
# The second harmonic's response comes early by the time that the sweep takes over an octave.
# At most this share of that time is kept.
LEAD_OF_OCTAVE = 0.6
LONGEST_RESPONSE = 60.0  # s
LEAST_RECORDED = 0.85  # share of the sweep that must lie in the recording: all but an octave or so
ECHO_SECONDS = 0.03  # the strong early echoes follow within this
LOOPBACK_SECONDS, LOOPBACK_SHARE = 0.001, 0.9  # a cable's response has that energy within that
COVERAGE_STEP = 20.0  # Hz


def deconvolve(
    recording: Responses, sweep: Responses, *, loopback: int | None = None, duration: float = 1.0
) -> Responses:
    """Turn the recording of a sweep into impulse responses.

    The sweep may lie anywhere in the recording; of several, the loudest is used. Only that
    stretch is transformed, a channel at a time. Every channel is treated alike, so the delays
    between them are kept.

    Parameters
    ----------
    recording : Responses
        One loudspeaker position, as recorded.
    sweep : Responses
        The file that was played, at any rate and with any silence round it. Any broadband signal
        will do, but only an exponential sweep keeps the loudspeaker's distortion out.
    loopback : int, optional
        The channel of `recording`, counting from 1, that was wired to the player's output.
    duration : float
        Seconds to keep after the largest peak.

    Returns
    -------
    Responses
        Timed as if an impulse had been played in place of the sweep file's first sample, with
        `start` shortly before the direct sound. With `loopback`, the sound leaves at time zero
        instead, and that channel is dropped. `clipped` lists the channels that clipped.
        Where samples were lost during the sweep, the timing is restored and `warnings` says so.
        So it does where drift between the clocks of player and recorder was undone.

    Raises
    ------
    InputError
        If the recording does not hold this sweep, or `loopback` is not a cable.

    Examples
    --------
    >>> from roomgeom.echoes.sweep import exponential_sweep
    >>> sweep = exponential_sweep(duration=1, rate=8000)
    >>> late = Responses(np.pad(sweep.samples, [(0, 0), (2000, 0)]), 8000)
    >>> response = deconvolve(late, sweep)
    >>> round(response.start + int(response.samples.argmax()) / 8000, 4)
    0.25
    """
    (responses,) = deconvolve_each(
        [recording], sweep, recording.name, loopback=loopback, duration=duration
    )
    return responses


def deconvolve_each(
    recordings: Sequence[Responses], sweep: Responses, name: str,
    *, loopback: int | None = None, duration: float = 1.0,
) -> list[Responses]:  # fmt: skip
    """Deconvolve recordings that the same devices made, and that so share one drift.

    The warning of that drift calls them all `name`.
    """
    if not 0 < duration <= LONGEST_RESPONSE:
        raise InputError(f"A response can last up to {LONGEST_RESPONSE:g} s, not {duration:g}.")
    played = prepare(sweep, recordings[0].rate)
    played, found, remarks = synchronise(recordings, played, (name, sweep.name), loopback)
    parts = (_undo(one.recording, one.peak, played, loopback, duration) for one in found)
    return [replace(part, warnings=(*part.warnings, *remarks)) for part in parts]


def _undo(
    recording: Responses, peak: int, played: Excitation, loopback: int | None, duration: float
) -> Responses:
    """The responses to a sweep that starts at the sample `peak`."""
    rate, channels = recording.rate, microphone_channels(recording, loopback)
    low, high = _recorded_band(recording, played, peak)
    band_pass = causal_band_pass(low, high, rate)

    lead = min(LEAD_SECONDS * rate, LEAD_OF_OCTAVE * len(played.samples) / np.log2(high / low))
    first: float = peak - round(lead)
    if loopback is not None:
        first, start = _cable_delay(recording, loopback, played, band_pass, peak), 0.0
    else:
        if peak >= played.silence:  # otherwise the recorder was started after the player
            first = max(first, played.silence)
        start = recording.start + (first - played.silence) / rate
    length = round(peak - first + duration * rate)
    sounding = slice(max(peak, 0), peak + len(played.samples))
    return Responses(
        divide([recording.samples[row] for row in channels], played, band_pass, first, length),
        rate,
        start,
        recording.name,
        clipped=tuple(
            index
            for index, row in enumerate(channels)
            if row in recording.clipped or has_clipped(recording.samples[row, sounding])
        ),
        warnings=recording.warnings,
        coverage=_coverage(played, (recording.samples.shape[1] - peak) / rate, low, high),
    )


def _coverage(played: Excitation, seconds: float, low: float, high: float) -> Coverage:
    """That of a recording which goes on for so many `seconds` from the start of the sweep."""
    hertz = np.arange(0, high, COVERAGE_STEP)
    if len(hertz) < 2:
        return Coverage(low, high)
    return Coverage(low, high, hertz, seconds - time_of_playing(played, hertz))


def with_loopback(
    channels: str | Sequence[int] | None, loopback: int | None
) -> tuple[str | Sequence[int] | None, int | None]:
    """The tracks to read, given those of the microphones, and the loopback's place among them.

    >>> with_loopback("3-6", 8)
    ([3, 4, 5, 6, 8], 5)
    """
    if channels is None or loopback is None:
        return channels, loopback
    tracks = [track for track in parse_channels(channels) if track != loopback]
    return [*tracks, loopback], len(tracks) + 1


def _recorded_band(recording: Responses, played: Excitation, peak: int) -> tuple[float, float]:
    """The band of that part of the sweep which the recording holds, with its early echoes."""
    first, end = max(-peak, 0), recording.samples.shape[1] - peak
    share = len(played.samples[first:end]) / len(played.samples)
    if share < LEAST_RECORDED:
        raise InputError(
            f"{recording.name} holds only {share:.0%} of the sweep. "
            "Start recording before it plays, and stop a second after it ends."
        )
    return band(played.samples[first : end - round(ECHO_SECONDS * played.rate)], played.rate)


def _cable_delay(
    recording: Responses, loopback: int, played: Excitation, band_pass: Floats, heard: int
) -> float:
    """The sample at which the sweep starts in the loopback, which is before it is `heard`."""
    samples, reach = recording.samples[loopback - 1], round(SURROUNDING_SECONDS * played.rate)
    (response,) = divide([samples], played, band_pass, heard - reach, 2 * reach)
    peak, near = int(np.abs(response).argmax()), round(LOOPBACK_SECONDS * played.rate)
    pulse = response[max(peak - near, 0) : peak + near]
    if peak > reach or pulse @ pulse <= LOOPBACK_SHARE * (response @ response):
        raise InputError(
            f"Channel {loopback} of {recording.name} is not a loopback: it does not hold a clean "
            "copy of the sweep, ahead of the microphones. Channels count from 1."
        )
    return heard - reach + peak_position(response)
