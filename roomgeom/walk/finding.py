"""Find each sweep of a walk's signal in a recording, by the signal's irregular rhythm."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal
from scipy.spatial import KDTree

from roomgeom.arrays import Booleans, Floats, Integers, parabola_vertices
from roomgeom.echoes.equalisation import ramp
from roomgeom.errors import InputError
from roomgeom.measurement import Responses
from roomgeom.walk.signal import HIGH, INTERVAL, JITTER, LOW, SWEEP_SECONDS, short_sweep

BIN_SECONDS = 0.00025  # of the envelope in which sweeps are sought
ONSET_BAND = (600.0, 1500.0, 8000.0, 14_000.0)  # Hz: fading in, and out
# An onset is weighed against the loudest sound in this stretch of seconds before it, which ends
# before its own rise and starts after its second harmonic.
QUIET_BEFORE = (0.007, 0.001)
# It is also weighed against this share of the energy that follows within so many seconds. That
# keeps a harmonic, which comes early and out of silence, from passing for the direct sound.
FOLLOWING_SHARE, FOLLOWING_SECONDS = 0.003, 0.025
CLEAR_ONSET = 1.0  # nats of energy over what came before
RHYTHM_GAPS = 3  # gaps between one loudspeaker's sweeps that make a fingerprint
GAP_TOLERANCE = 0.0011  # s: sound covers as much in a gap as a brisk walker does
# A match counts if so many more agree with it, within so many sweeps and seconds of delay.
SUPPORT, SUPPORT_SWEEPS, SUPPORT_SECONDS = 5, 16, 0.008
RESTART_SECONDS = 2.0  # of delay between two playings: a skip is shorter
SEARCH_SECONDS = 0.035  # either side of the matches' delay, in which the direct sound is tracked
STEP_COST, JUMP_COST = 0.15, 9.0  # nats: for the square of a step in bins, and for any leap
LONGEST_STEP = 6  # bins
FEWEST_SWEEPS = 40  # in each channel of a signal
BLOCK_SECONDS = 20.0  # filtered at a time, to bound the memory


@dataclass(frozen=True, eq=False)
class Schedule:
    """A signal's sweeps in order: when each starts, and its side, 0 for left or 1 for right."""

    onsets: Floats
    sides: Integers


@dataclass(frozen=True, eq=False)
class Sightings:
    """Where the direct sound of each sweep lies in a recording.

    Attributes
    ----------
    seconds : (sweeps,) array
        On the recorder's clock.
    recorded, heard : (sweeps,) arrays of bool
        Whether the recording covers that time, and whether a sweep stands out there.
    """

    seconds: Floats
    recorded: Booleans
    heard: Booleans


def read_schedule(played: Responses) -> Schedule:
    """Time the sweeps in the signal itself, so that a converted copy of it serves too."""
    onsets = []
    for channel in played.samples if len(played.samples) == 2 else ():
        energy, step = _energy(channel, played.rate)
        is_sharp = _onset_strength(energy, step) > 3 * CLEAR_ONSET
        peaks = signal.find_peaks(energy, energy.max(initial=0) / 10, distance=INTERVAL / step)[0]
        onsets.append(_peak_times(channel, played.rate, step * (peaks[is_sharp[peaks]] + 0.5)))
    if onsets and min(map(len, onsets)) >= FEWEST_SWEEPS:
        times, sides = np.concatenate(onsets), np.repeat([0, 1], list(map(len, onsets)))
        order = np.argsort(times)
        if np.all(np.abs(np.diff(times[order]) - INTERVAL) < 2.1 * JITTER):
            return Schedule(times[order], sides[order])
    raise InputError(
        f"{played.name} is not the signal of a walk. Give --walk the stereo file that "
        "`roomgeom sweep --walk` wrote, and the recording as the input."
    )


def find_sweeps(samples: Floats, rate: float, schedule: Schedule, name: str) -> Sightings:
    """Track each loudspeaker's direct sound through a recording that starts and ends anywhere."""
    energy, step = _energy(samples, rate)
    strength = _onset_strength(energy, step)
    events = _events(strength, step)
    sweeps, delays = _matches(events, schedule)
    if not len(sweeps):
        raise InputError(_why_not_found(events, name))
    sweeps, delays = _of_one_playing(sweeps, delays)
    nearest = KDTree(sweeps[:, None]).query(np.arange(len(schedule.onsets))[:, None], 3)[1]
    guide = np.median(delays[np.minimum(nearest, len(delays) - 1)], axis=1)

    reach = round(SEARCH_SECONDS / step)
    first_delays = np.round(guide / step).astype(int) - reach
    bins = (np.round(schedule.onsets / step).astype(int) + first_delays)[:, None]
    bins = bins + np.arange(2 * reach + 1)
    scores = np.maximum(strength, 0)[np.clip(bins, 0, len(strength) - 1)]
    track = np.empty(len(bins), int)
    for side in (0, 1):
        own = schedule.sides == side
        track[own] = _best_track(scores[own], first_delays[own])
    rows = np.arange(len(bins))
    seconds = step * (bins[rows, track] + 0.5)
    recorded = (seconds > INTERVAL / 4) & (seconds < len(samples) / rate - INTERVAL)
    heard = recorded & (scores[rows, track] > CLEAR_ONSET)
    # A sweep that the player skipped may have been mistaken for one of its neighbours.
    latest = np.maximum.accumulate(np.where(heard, seconds, -np.inf))
    heard[1:] &= seconds[1:] > latest[:-1] + SWEEP_SECONDS
    return Sightings(seconds, recorded, heard)


def has_walk_rhythm(samples: Floats, rate: float) -> bool:
    """Whether a channel holds the sweeps of some walk's signal."""
    energy, step = _energy(samples, rate)
    return _is_rhythmic(_events(_onset_strength(energy, step), step))


def inverse_sweep(size: int, rate: float) -> np.ndarray:
    """The spectrum of the filter that turns a sweep into a pulse at its start."""
    spectrum, frequencies = fft.rfft(short_sweep(rate), size), fft.rfftfreq(size, 1 / rate)
    top = min(HIGH, 0.47 * rate)
    band = ramp(frequencies, LOW, 1.6 * LOW) * ramp(frequencies, top, 0.8 * top)
    return np.asarray(band * spectrum.conj() / (np.abs(spectrum) ** 2 + 1e-9))


def _onset_filter(rate: float) -> Floats:
    """Taps that compress a sweep, with their middle at no delay."""
    size = 2 * round(1.25 * SWEEP_SECONDS * rate)
    frequencies = fft.rfftfreq(size, 1 / rate)
    band = ramp(frequencies, *ONSET_BAND[:2]) * ramp(frequencies, *ONSET_BAND[:1:-1])
    taps = fft.irfft(inverse_sweep(size, rate) * band / np.sqrt(frequencies + 1), size)
    return np.asarray(np.r_[fft.fftshift(taps), 0])


def _energy(samples: Floats, rate: float) -> tuple[Floats, float]:
    """The energy of the compressed sweeps in bins, and a bin's length in seconds."""
    width, taps = round(BIN_SECONDS * rate), _onset_filter(rate)
    block, margin = width * round(BLOCK_SECONDS / BIN_SECONDS), len(taps)
    energies = [np.zeros(0)]
    for start in range(0, len(samples), block):
        first = max(start - margin, 0)
        pulses = signal.oaconvolve(samples[first : start + block + margin], taps, "same")
        pulses = pulses[start - first :][:block]
        energies.append(np.sum(pulses[: len(pulses) // width * width].reshape(-1, width) ** 2, 1))
    return np.concatenate(energies), width / rate


def _peak_times(samples: Floats, rate: float, rough: Floats) -> Floats:
    """The starts of clean sweeps, to a fraction of a sample."""
    taps = _onset_filter(rate)[::-1]
    reach, times = 2 * round(BIN_SECONDS * rate), []
    for centre in np.round(rough * rate).astype(int):
        rows = centre + np.arange(-reach - len(taps) // 2, reach + len(taps) // 2 + 1)
        pulse = np.abs(np.correlate(samples[np.clip(rows, 0, len(samples) - 1)], taps))
        top = int(pulse[1:-1].argmax()) + 1
        times.append(centre - reach + parabola_vertices(pulse, top))
    return np.array(times) / rate


def _onset_strength(energy: Floats, step: float) -> Floats:
    """How far each bin stands above what came just before it, in nats."""
    earliest, latest = (round(seconds / step) for seconds in QUIET_BEFORE)
    loudest = ndimage.maximum_filter1d(energy, earliest - latest + 1)
    before = np.pad(loudest, ((earliest + latest) // 2, 0), constant_values=0)[: len(energy)]
    around = ndimage.maximum_filter1d(energy, 2 * round(FOLLOWING_SECONDS / step))
    silence = 1e-10 * energy.max(initial=0) + 1e-300
    return np.asarray(np.log((energy + silence) / (before + FOLLOWING_SHARE * around + silence)))


def _events(strength: Floats, step: float) -> Floats:
    """The times of the clearest onsets, one at most for each sweep."""
    peaks, _ = signal.find_peaks(strength, CLEAR_ONSET, distance=0.6 * INTERVAL / step)
    return np.asarray(step * peaks)


def _is_rhythmic(events: Floats) -> bool:
    """Whether most events keep time as sweeps do, with a jitter that no metronome has."""
    starts, gaps = _fingerprints(events)
    return len(starts) > max(FEWEST_SWEEPS, len(events) / 2) and bool(gaps.std() > JITTER / 2)


def _fingerprints(times: Floats) -> tuple[Integers, Floats]:
    """The events that are followed by others as one loudspeaker's sweeps are, and those gaps."""
    earliest = 2 * (INTERVAL - JITTER) - GAP_TOLERANCE
    following = np.minimum(np.searchsorted(times, times + earliest), len(times) - 1)
    chain = [np.arange(len(times))]
    for _ in range(RHYTHM_GAPS):
        chain.append(following[chain[-1]])
    gaps = np.diff(times[np.column_stack(chain)], axis=1)
    regular = np.all(np.abs(gaps - 2 * INTERVAL) <= 2 * JITTER + GAP_TOLERANCE, axis=1)
    return np.flatnonzero(regular), gaps[regular]


def _matches(events: Floats, schedule: Schedule) -> tuple[Integers, Floats]:
    """The sweeps whose rhythm was recognised, and how much later the recording has each."""
    (heard, heard_gaps), (played, played_gaps) = map(_fingerprints, (events, schedule.onsets))
    pairs = KDTree(heard_gaps).sparse_distance_matrix(
        KDTree(played_gaps), GAP_TOLERANCE, p=np.inf, output_type="ndarray"
    )
    sweeps = played[pairs["j"]]
    delays = events[heard[pairs["i"]]] - schedule.onsets[sweeps]
    points = np.c_[sweeps / SUPPORT_SWEEPS, delays / SUPPORT_SECONDS]
    supported = KDTree(points).query_ball_point(points, 1, p=np.inf, return_length=True) > SUPPORT
    return sweeps[supported], delays[supported]


def _of_one_playing(sweeps: Integers, delays: Floats) -> tuple[Integers, Floats]:
    """Of sweeps that were heard twice, as after a false start, keep those of the longer playing."""
    astray = np.abs(delays - np.sort(delays)[len(delays) // 2])
    least = np.full(sweeps.max() + 1, np.inf)
    np.minimum.at(least, sweeps, astray)
    kept = astray < ndimage.minimum_filter1d(least, SUPPORT_SWEEPS)[sweeps] + RESTART_SECONDS
    return sweeps[kept], delays[kept]


def _why_not_found(events: Floats, name: str) -> str:
    if _is_rhythmic(events):
        return (
            f"{name} holds the sweeps of a walk, but of another signal: their rhythm differs. "
            "Give --walk the very file that was played."
        )
    return (
        f"The walk's signal was not found in {name}. Check that this is the recording of the "
        "walk, and that --walk names the file that was played. If so, the recorder's noise "
        "suppression may have removed the sweeps: turn it off, and walk again."
    )


def _best_track(scores: Floats, first_delays: Integers) -> Integers:
    """Viterbi's path through (sweeps, bins) scores, whose rows start at different delays."""
    states, steps = np.arange(scores.shape[1]), np.arange(-LONGEST_STEP, LONGEST_STEP + 1)
    totals, origins = scores[0], np.zeros(scores.shape, int)
    for row in range(1, len(scores)):
        sources = states[:, None] + first_delays[row] - first_delays[row - 1] + steps
        inside = (sources >= 0) & (sources < len(states))
        options = np.where(inside, totals[sources * inside] - STEP_COST * steps**2, -np.inf)
        best, leap = options.max(axis=1), totals.max() - JUMP_COST
        origins[row] = np.where(best > leap, sources[states, options.argmax(1)], totals.argmax())
        totals = np.maximum(best, leap) + scores[row]
    track = [int(totals.argmax())]
    for row in range(len(scores) - 1, 0, -1):
        track.append(origins[row, track[-1]])
    return np.array(track[::-1])
