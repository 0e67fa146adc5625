"""From the recording of a sweep to impulse responses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.drift import (
    LEAST_DRIFT,
    MOST_DRIFT,
    Drift,
    drift_from_smear,
    lag_between,
    stretched,
)
from roomgeom.echoes.dropouts import find_dropouts, mended
from roomgeom.echoes.excitation import Excitation, band, causal_band_pass, inverse_spectrum, prepare
from roomgeom.echoes.raw import CHANNELS_TRIED, NOISE_CREST, is_sweep, loudest_first
from roomgeom.errors import InputError
from roomgeom.measurement import Responses
from roomgeom.quantities.units import parse_channels

LEAD_SECONDS = 0.15  # kept before the largest peak: the direct sound may be 50 m earlier
# The second harmonic's response comes early by the time that the sweep takes over an octave.
# At most this share of that time is kept.
LEAD_OF_OCTAVE = 0.6
GUARD_SECONDS = 0.1  # computed on both sides and dropped, while the filters settle
LONGEST_RESPONSE = 60.0  # s
LEAST_RECORDED = 0.85  # share of the sweep that must lie in the recording: all but an octave or so
ECHO_SECONDS = 0.03  # the strong early echoes follow within this
SURROUNDING_SECONDS = 0.5  # a peak is judged against this much on either side
LOOPBACK_SECONDS, LOOPBACK_SHARE = 0.001, 0.9  # a cable's response has that energy within that
PEAK_OVERSAMPLING = 64
CLIPPED_SAMPLES = 8  # fewer at the extreme are chance, and harmless
CLIPPED_WITHIN, NEARLY_CLIPPED_WITHIN = 1e-4, 5e-3  # of the extreme
CLIPPED_EXCESS = 3.0  # the first over the second kind; a coarsely quantised sine reaches 2.4
DRIFT_SECONDS = 0.05  # on either side of the largest peak: the part that shows the drift
UNFILTERED = np.array([[1.0, 0, 0, 1, 0, 0]])  # a band-pass would add dispersion of its own


@dataclass(frozen=True, eq=False)
class _Found:
    """A sweep in a recording."""

    recording: Responses  # with its dropouts mended
    peak: int  # the sample at which it starts, by its strongest path
    pulses: Floats  # (channels, time) round that peak, unfiltered
    drift: float | None = None  # as a repeat of the sweep shows it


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
    found = [_find(recording, played, sweep.name, loopback) for recording in recordings]
    if measured := [one.drift for one in found if one.drift is not None]:
        drift: Drift | None = Drift(float(np.median(measured)), exact=True)
    else:
        drift = drift_from_smear(np.vstack([one.pulses for one in found]), played)
    if drift is None or abs(drift.share) < LEAST_DRIFT:
        return [_undo(one.recording, one.peak, played, loopback, duration) for one in found]
    late = round(drift.share * len(played.samples))  # each peak is the treble's, which comes last
    played, remark = stretched(played, drift.share), drift.warning(name)
    parts = (_undo(one.recording, one.peak - late, played, loopback, duration) for one in found)
    return [replace(part, warnings=(*part.warnings, remark)) for part in parts]


def _find(recording: Responses, played: Excitation, name: str, loopback: int | None) -> _Found:
    channels = _microphone_channels(recording, loopback)
    tried = [channel for channel in loudest_first(recording.samples) if channel in channels]
    tried = tried[:CHANNELS_TRIED]
    peak = _locate(recording, tried, played, name)
    if dropouts := find_dropouts([recording.samples[row] for row in tried], played, peak):
        recording = mended(recording, dropouts)
        peak = _locate(recording, tried, played, name)
    reach = round(DRIFT_SECONDS * played.rate + MOST_DRIFT * played.period)

    def around(sample: int, rows: Sequence[int] = tried) -> Floats:
        picked = [recording.samples[row] for row in rows]
        return _responses(picked, played, UNFILTERED, sample - reach, 2 * reach)

    pulses, step = around(peak), round(played.period)
    for side in (-1, 1) if step else ():
        if (lag := lag_between(pulses, around(peak + side * step), played.rate)) is not None:
            drift = (step + side * lag) / played.period - 1
            if abs(drift) <= MOST_DRIFT:
                return _Found(recording, min(peak, peak + side * step + round(lag)), pulses, drift)
    # A cable has no dispersion of its own, so it shows the drift best.
    return _Found(recording, peak, pulses if loopback is None else around(peak, [loopback - 1]))


def _undo(
    recording: Responses, peak: int, played: Excitation, loopback: int | None, duration: float
) -> Responses:
    """The responses to a sweep that starts at the sample `peak`."""
    rate, channels = recording.rate, _microphone_channels(recording, loopback)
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
        _responses([recording.samples[row] for row in channels], played, band_pass, first, length),
        rate,
        start,
        recording.name,
        clipped=tuple(
            index
            for index, row in enumerate(channels)
            if row in recording.clipped or _has_clipped(recording.samples[row, sounding])
        ),
        warnings=recording.warnings,
    )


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


def _microphone_channels(recording: Responses, loopback: int | None) -> list[int]:
    count = len(recording.samples)
    if loopback is not None and (count == 1 or not 1 <= loopback <= count):
        raise InputError(
            f"Channel {loopback} cannot be the loopback: {recording.name} has channels 1 to "
            f"{count}, and the microphones must be among them too."
        )
    return [channel for channel in range(count) if channel + 1 != loopback]


def _locate(recording: Responses, channels: list[int], played: Excitation, name: str) -> int:
    """The sample at which the sweep starts, by its strongest path to the first of `channels`."""
    for channel in channels:
        peak, surroundings = _best_match(recording.samples[channel], played)
        if is_sweep(surroundings, played.rate):
            raise InputError(
                f"{recording.name} does not hold the sweep in {name}: it is another sweep, or "
                "already an impulse response. Give the very file that was played."
            )
        if np.abs(surroundings).max() > NOISE_CREST * surroundings.std():
            return peak
    raise InputError(
        f"The sweep in {name} cannot be heard in {recording.name}. Check that this is the file "
        "that was played, and that the loudspeaker and the microphones were on."
    )


def _best_match(samples: Floats, played: Excitation) -> tuple[int, Floats]:
    """The lag of the largest correlation with the sweep's phase, and the correlation round it."""
    from scipy.fft import irfft, next_fast_len, rfft

    count, margin = len(played.samples), round(SURROUNDING_SECONDS * played.rate)
    step = min(max(count, 8 * margin), len(samples) + count)
    size = next_fast_len(count + step + 2 * margin, real=True)
    matched = inverse_spectrum(played, size, 0)
    matched *= np.abs(rfft(played.samples, size))
    height, best = -1.0, (0, np.zeros(0))
    for first in range(-count // 2, len(samples), step):
        block = irfft(rfft(_stretch(samples, first - margin, size)) * matched, size)
        top = int(np.abs(block[margin : margin + step]).argmax())
        if abs(block[margin + top]) > height:
            height = abs(block[margin + top])
            best = first + top, block[top : top + 2 * margin].copy()
    return best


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


def _responses(
    channels: list[Floats], played: Excitation, band_pass: Floats, first: float, length: int
) -> Floats:
    """(channels, length) responses from lag `first` on, which need not be a whole sample."""
    from scipy.fft import irfft, next_fast_len, rfft
    from scipy.signal import sosfilt, unit_impulse

    guard = round(GUARD_SECONDS * played.rate)
    size = next_fast_len(len(played.samples) + length + 2 * guard, real=True)
    filter_delay = _peak_position(sosfilt(band_pass, unit_impulse(2 * guard, guard))) - guard
    whole, part = divmod(first, 1)
    inverse = inverse_spectrum(played, size, part + filter_delay)
    responses = np.empty((len(channels), length), np.float32)
    for response, samples in zip(responses, channels, strict=True):
        divided = irfft(rfft(_stretch(samples, int(whole) - guard, size)) * inverse, size)
        response[:] = sosfilt(band_pass, divided[: guard + length])[guard:]
    return responses


def _cable_delay(
    recording: Responses, loopback: int, played: Excitation, band_pass: Floats, heard: int
) -> float:
    """The sample at which the sweep starts in the loopback, which is before it is `heard`."""
    samples, reach = recording.samples[loopback - 1], round(SURROUNDING_SECONDS * played.rate)
    (response,) = _responses([samples], played, band_pass, heard - reach, 2 * reach)
    peak, near = int(np.abs(response).argmax()), round(LOOPBACK_SECONDS * played.rate)
    pulse = response[max(peak - near, 0) : peak + near]
    if peak > reach or pulse @ pulse <= LOOPBACK_SHARE * (response @ response):
        raise InputError(
            f"Channel {loopback} of {recording.name} is not a loopback: it does not hold a clean "
            "copy of the sweep, ahead of the microphones. Channels count from 1."
        )
    return heard - reach + _peak_position(response)


def _peak_position(pulse: Floats) -> float:
    """Where the envelope is largest, to a fraction of a sample."""
    spectrum = np.fft.rfft(pulse)
    nearest = np.abs(np.fft.ifft(spectrum, len(pulse))).argmax()
    near = nearest + np.linspace(-1, 1, 2 * PEAK_OVERSAMPLING + 1)
    cycles = np.fft.rfftfreq(len(pulse))
    return float(max(near, key=lambda at: abs(spectrum @ np.exp(2j * np.pi * cycles * at))))


def _stretch(samples: Floats, first: int, size: int) -> Floats:
    """`size` samples from `first` on, without their offset, and zero beyond the recording."""
    stretch = np.zeros(size, np.float32)
    held = samples[max(first, 0) : max(first + size, 0)]
    if len(held):
        stretch[max(-first, 0) :][: len(held)] = held - held.mean()
    return stretch


def _has_clipped(samples: Floats) -> bool:
    """Whether samples pile up at the extreme, which need not be full scale."""
    magnitudes = np.abs(samples)
    extreme = magnitudes >= magnitudes.max() * (1 - CLIPPED_WITHIN)
    if extreme.all():
        return False
    next_level = np.max(magnitudes, where=~extreme, initial=0)
    nearly = magnitudes >= min(magnitudes.max() * (1 - NEARLY_CLIPPED_WITHIN), next_level)
    piled = np.count_nonzero(extreme)
    return bool(piled >= max(CLIPPED_SAMPLES, CLIPPED_EXCESS * (np.count_nonzero(nearly) - piled)))
