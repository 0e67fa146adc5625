"""Find the direct sound and the echoes in impulse responses."""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats, Integers, parabola_vertices
from roomgeom.echoes.equalisation import Whitened, align_phase, dulled, whiten
from roomgeom.echoes.onsets import direct_pulse, lags_between
from roomgeom.errors import InputError
from roomgeom.measurement import Arrivals, Responses
from roomgeom.numerics.parallel import parallel_map

SECONDS_BEFORE = 0.08  # kept before the largest peak: the direct sound may be 27 m earlier
SECONDS_AFTER = 0.2  # kept after it: enough for a wall 30 m away
LOWEST_RATE = 4000.0  # Hz: below it a pulse is wider than 15 cm
SHORTEST_SECONDS = 0.005  # a shorter response cannot hold an echo
NOISE_BLOCK_SECONDS = 0.004
ECHO_OVER_NOISE = 2.5  # times the noise's RMS: low, since later stages weigh each peak
DIRECT_OVER_NOISE = 8.0  # times the noise's RMS: noise alone never gets there
DIRECT_OVER_LARGEST = 0.06  # heard from behind the loudspeaker, the direct sound can be this weak
DIRECT_RISE_SECONDS = 0.00015  # a loudspeaker's pulse peaks within this long of its first ripple
# A peak is a sidelobe if it is below this share of a larger one, divided by their distance in
# periods of the top frequency. An ideal band-limited pulse has 0.16, and its envelope 0.32.
ECHO_SKIRT, TROUGH_SKIRT, DIRECT_SKIRT = 0.2, 2.0, 0.9
SIDELOBE_NEIGHBOURS = 12  # peaks on either side that are checked for that
PEAK_BLOCK_SECONDS, PEAKS_PER_BLOCK = 0.003, 20  # weaker peaks than these tell nothing
CLIPPED_SAMPLES = 4  # this many samples at the very same extreme are no coincidence
DULL_TOP = 7000.0  # Hz: what leaves the back of a loudspeaker has faded out by here
EARLY_SECONDS = 0.03  # after the direct sound: where the two bands' backgrounds are compared
COARSE_LEVELS = 200  # unless the channel is quantised to fewer levels than this


def detect_arrivals(responses: Responses) -> Arrivals:
    """Time the direct sound and every later peak, to a fraction of a sample.

    Nothing is assumed of the pulse's shape, gain or polarity. Peaks are kept down to the noise,
    since an echo that is too weak to trust alone still counts when microphones agree on it.
    Dead and clipped channels are left empty, with a warning.
    """
    responses = early_part(responses)
    clipped = [
        index in responses.clipped or is_clipped(samples)
        for index, samples in enumerate(responses.samples)
    ]
    usable = np.where(np.array(clipped)[:, None], 0.0, np.asarray(responses.samples, float))
    channels = parallel_map(lambda samples: with_direct_sound(samples, responses.rate), usable)
    live = [channel for channel in channels if channel is not None]
    lags = lags_between([direct_pulse(*channel) for channel in live])
    timed = [
        (*channel[:2], max(channel[2] + lag, 0)) for channel, lag in zip(live, lags, strict=True)
    ]
    heard = iter(parallel_map(lambda channel: _channel_arrivals(*channel), timed))
    seconds, amplitudes, warnings = [], [], []
    for index, channel in enumerate(channels):
        if channel is None:
            fault = "is clipped" if clipped[index] else "is dead: no sound stands out of its noise"
            warnings.append(f"Channel {index + 1} of {responses.name} {fault}. It was left out.")
            found: tuple[Floats, Floats] = np.empty(0), np.empty(0)
        else:
            found = next(heard)
        seconds.append(found[0] + responses.start)
        amplitudes.append(found[1])
    return Arrivals(tuple(seconds), tuple(amplitudes), responses.name, tuple(warnings))


def early_part(responses: Responses) -> Responses:
    """A copy of the stretch that holds the direct sound and the early echoes."""
    samples, rate = responses.samples, responses.rate
    if rate < LOWEST_RATE:
        raise InputError(
            f"{responses.name} has {rate:g} samples per second, too few to time echoes. "
            "Record at 8 kHz or more."
        )
    if samples.shape[1] < SHORTEST_SECONDS * rate:
        raise InputError(
            f"{responses.name} is only {1000 * samples.shape[1] / rate:.1f} ms long, too short "
            "to hold an echo. Export at least 100 ms after the direct sound."
        )
    # Differences ignore hum. Dead channels peak anywhere, and the median ignores them.
    largest = [np.abs(np.diff(channel)).argmax() for channel in samples if channel.any()]
    middle = int(np.median(largest)) if largest else 0
    first = max(middle - int(SECONDS_BEFORE * rate), 0)
    kept = samples[:, first : middle + int(SECONDS_AFTER * rate)].copy()
    return replace(responses, samples=kept, start=responses.start + first / rate)


def with_direct_sound(samples: Floats, rate: float) -> tuple[Whitened, np.ndarray, float] | None:
    """A channel whitened, its analytic signal and its direct sound's sample, if it has one."""
    if np.ptp(samples) == 0:
        return None
    # Padding to the length of other channels would pass for a very low noise floor.
    samples = samples[: np.flatnonzero(samples)[-1] + 1 + int(NOISE_BLOCK_SECONDS * rate / 2)]
    whitened = whiten(samples / np.abs(samples).max(), rate)
    period = whitened.rate / whitened.top
    analytic = whitened.analytic()
    direct = _direct_sample(np.abs(analytic[: whitened.length]), whitened.rate, period)
    return None if direct is None else (whitened, analytic, direct)


def _channel_arrivals(
    whitened: Whitened, analytic: np.ndarray, direct: float
) -> tuple[Floats, Floats]:
    """Seconds and signed amplitudes, from the direct sound on."""
    aligned = align_phase(whitened, analytic, direct)
    return aligned_arrivals(aligned, whitened.rate, whitened.top, direct)


def aligned_arrivals(
    aligned: Floats, rate: float, top: float, direct: float
) -> tuple[Floats, Floats]:
    """The same of a signal whose pulses are already upright, in a band up to `top`."""
    bands = [(aligned, top)]
    if top > DULL_TOP:
        bands.append((_dull_band(aligned, rate, direct), DULL_TOP))
    found = [echo_peaks(signal, rate, edge, direct) for signal, edge in bands]
    times, heights = _merged(*found[0], *found[1], rate) if found[1:] else found[0]
    heights = np.r_[np.abs(aligned[round(direct)]), heights]
    return np.r_[direct, times] / rate, heights / heights[0]


def echo_peaks(signal: Floats, rate: float, top: float, direct: float) -> tuple[Floats, Floats]:
    """Samples and signed heights of the peaks after the direct sound, in a band up to `top`."""
    period, floor = rate / top, ECHO_OVER_NOISE * _noise_level(signal, rate)
    upright = _peaks(signal, floor, ECHO_SKIRT * period)
    # Every pulse dips on either side, so only a trough that is deeper than those is an echo.
    extremes = _peaks(np.abs(signal), floor, TROUGH_SKIRT * period)
    peaks = np.sort(np.r_[upright, extremes[signal[extremes] < 0]])
    peaks = _strongest(np.abs(signal), peaks[peaks > direct + period], direct, rate)
    return parabola_vertices(signal, peaks), signal[peaks]


def _dull_band(aligned: Floats, rate: float, direct: float) -> Floats:
    """The signal without its treble, scaled to the same background."""
    dull = dulled(aligned, rate, DULL_TOP)
    early = slice(round(direct), round(direct + EARLY_SECONDS * rate))
    return np.asarray(dull * np.median(np.abs(aligned[early])) / np.median(np.abs(dull[early])))


def _merged(
    times: Floats, heights: Floats, broad_times: Floats, broad_heights: Floats, rate: float
) -> tuple[Floats, Floats]:
    """Put one broad peak in place of several sharp ones, where it stands out more than they do.

    Sound that left the back of the loudspeaker, or met a soft wall, has no treble. In the full
    band it is a low bump under ripple.
    """
    near = np.abs(broad_times[:, None] - times) < rate / DULL_TOP
    wins = np.abs(broad_heights) > (near * np.abs(heights)).max(axis=1, initial=0)
    kept = ~near[wins].any(axis=0)
    times = np.r_[times[kept], broad_times[wins]]
    heights = np.r_[heights[kept], broad_heights[wins]]
    return np.sort(times), heights[np.argsort(times)]


def _direct_sample(envelope: Floats, rate: float, period: float) -> float | None:
    """The first real peak, which need not be the largest."""
    noise = _noise_level(envelope, rate)
    floor = max(DIRECT_OVER_LARGEST * envelope.max(), DIRECT_OVER_NOISE * noise)
    # A response may be cut right at its direct sound, which must still count as a peak.
    envelope = np.r_[envelope[1], envelope]
    peaks = _peaks(envelope, floor, DIRECT_SKIRT * period)
    if not len(peaks):
        return None
    rising = peaks[peaks <= peaks[0] + DIRECT_RISE_SECONDS * rate]
    return float(parabola_vertices(envelope, rising)[envelope[rising].argmax()]) - 1


def _noise_level(signal: Floats, rate: float) -> float:
    """RMS of the quiet blocks: before the direct sound, or at the end of the decay."""
    size = int(NOISE_BLOCK_SECONDS * rate)
    size = min(size, len(signal))
    blocks = signal[: len(signal) // size * size].reshape(-1, size)
    return float(np.quantile(np.sqrt(np.mean(blocks**2, axis=1)), 0.03))


def _peaks(signal: Floats, floor: float, skirt: float) -> Integers:
    """Local maxima above `floor` that are not sidelobes of their neighbours."""
    middle = signal[1:-1]
    peaks = np.flatnonzero((middle > signal[:-2]) & (middle >= signal[2:]) & (middle > floor)) + 1
    heights = signal[peaks]
    masked = np.zeros(len(peaks), bool)
    for step in range(1, SIDELOBE_NEIGHBOURS + 1):
        share = np.minimum(skirt / (peaks[step:] - peaks[:-step]), 1)
        masked[step:] |= heights[step:] < share * heights[:-step]
        masked[:-step] |= heights[:-step] < share * heights[step:]
    return peaks[~masked]


def _strongest(signal: Floats, peaks: Integers, direct: float, rate: float) -> Integers:
    """At most PEAKS_PER_BLOCK of the peaks in each block of time after the direct sound."""
    blocks = (peaks - direct) // (PEAK_BLOCK_SECONDS * rate)
    order = np.lexsort((-signal[peaks], blocks))
    ranks = np.arange(len(peaks)) - np.searchsorted(blocks, blocks)
    return np.sort(peaks[order[ranks < PEAKS_PER_BLOCK]])


def is_clipped(samples: Floats) -> bool:
    """Whether a channel has flat tops at its extreme."""
    magnitudes = np.abs(samples)
    extreme = magnitudes >= magnitudes.max() * (1 - 1e-4)
    flat_top = (extreme[1:] & extreme[:-1]).any()
    if extreme.sum() < CLIPPED_SAMPLES or not flat_top or extreme.all():
        return False
    return bool(np.diff(np.unique(samples)).min() * COARSE_LEVELS < magnitudes.max())
