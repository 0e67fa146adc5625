"""Find the sweep in a recording, and how fast the player played it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.division import best_match, divide
from roomgeom.echoes.drift import (
    LEAST_DRIFT,
    MOST_DRIFT,
    Drift,
    drift_from_smear,
    lag_between,
    read_smear,
    stretched,
)
from roomgeom.echoes.dropouts import find_clicks, find_dropouts, mended, sudden_clicks
from roomgeom.echoes.excitation import BASS_ONLY, Excitation
from roomgeom.echoes.raw import CHANNELS_TRIED, NOISE_CREST, has_clipped, is_sweep, loudest_first
from roomgeom.echoes.slips import Slips, find_slips
from roomgeom.echoes.speed import confused_rates, find_stretch, is_sharper, stretch_warning
from roomgeom.errors import InputError
from roomgeom.measurement import Responses

SLIPPED_GAIN = 1.03  # in sharpness: slips blur little, and the wrong kind doubles that
SPEED_ROUNDS = 2  # a large error of speed blurs the first estimate of itself
DRIFT_SECONDS = 0.05  # on either side of the largest peak: the part that shows the drift
UNFILTERED = np.array([[1.0, 0, 0, 1, 0, 0]])  # a band-pass would add dispersion of its own


@dataclass(frozen=True, eq=False)
class Found:
    """A sweep in a recording."""

    recording: Responses  # with its dropouts mended
    peak: int  # the sample at which it starts, by its strongest path
    pulses: Floats  # (channels, time) round that peak, unfiltered
    drift: float | None = None  # as a repeat of the sweep shows it
    slips: Slips | None = None


def synchronise(
    recordings: Sequence[Responses], played: Excitation, names: tuple[str, str],
    loopback: int | None,
) -> tuple[Excitation, list[Found], list[str]]:  # fmt: skip
    """The sweep on the recorder's clock, its place in each recording, and what had to be undone.

    The same devices made all the recordings. Messages call them and the sweep by these `names`.
    """
    name, sweep_name = names
    stretch, match = 0.0, None
    if channels := _loudest(recordings[0], loopback):
        stretch, played, match = _at_own_speed(recordings[0].samples[channels[0]], played)
    found = [
        _find(recording, played, sweep_name, loopback, None if index else match)
        for index, recording in enumerate(recordings)
    ]
    remarks = []
    if slips := next((one.slips for one in found if one.slips), None):
        # Each playing slips in places of its own.
        slipped = _as_slipped(found[0], played, channels[0]) if len(found) == 1 else None
        remarks.append(slips.warning(name, undone=slipped is not None))
        if slipped is not None:
            played, match = slipped
            found = [_find(recordings[0], played, sweep_name, loopback, match)]
    drift = _drift(found, played, is_rough=bool(stretch) and not confused_rates(stretch))
    share = drift.share if drift and abs(drift.share) >= LEAST_DRIFT else 0.0
    if stretch:
        remarks.append(stretch_warning(name, (1 + stretch) * (1 + share) - 1))
    elif drift and share:
        remarks.append(drift.warning(name))
    if not share:
        return played, found, remarks
    late = round(share * len(played.samples))  # each peak is the treble's, which comes last
    return stretched(played, share), [replace(one, peak=one.peak - late) for one in found], remarks


def microphone_channels(recording: Responses, loopback: int | None) -> list[int]:
    """All rows but the loopback's."""
    count = len(recording.samples)
    if loopback is not None and (count == 1 or not 1 <= loopback <= count):
        raise InputError(
            f"Channel {loopback} cannot be the loopback: {recording.name} has channels 1 to "
            f"{count}, and the microphones must be among them too."
        )
    return [channel for channel in range(count) if channel + 1 != loopback]


def _loudest(recording: Responses, loopback: int | None) -> list[int]:
    channels = microphone_channels(recording, loopback)
    return [row for row in loudest_first(recording.samples) if row in channels][:CHANNELS_TRIED]


def _at_own_speed(
    samples: Floats, played: Excitation
) -> tuple[float, Excitation, tuple[int, Floats]]:
    """The share by which a channel's sweep is too long, the sweep so stretched, and its match."""
    total, match = 0.0, best_match(samples, played)
    for _ in range(SPEED_ROUNDS):
        if not (stretch := find_stretch(match[1], played)):
            break
        if rates := confused_rates((1 + total) * (1 + stretch) - 1):
            stretch = rates[0] / rates[1] / (1 + total) - 1
        other = stretched(played, stretch)
        if not is_sharper((again := best_match(samples, other))[1], match[1]):
            break
        total, played, match = (1 + total) * (1 + stretch) - 1, other, again
        if rates:
            break
    return total, played, match


def _as_slipped(
    found: Found, played: Excitation, channel: int
) -> tuple[Excitation, tuple[int, Floats]] | None:
    """The sweep with the player's slips, and its match, if those make the response sharper."""
    samples, best = found.recording.samples[channel], None
    _, sharpest = best_match(samples, played)
    for version in found.slips.versions(played) if found.slips else ():
        if is_sharper((match := best_match(samples, version))[1], sharpest, by=SLIPPED_GAIN):
            best, sharpest = (version, match), match[1]
    return best


def _drift(found: Sequence[Found], played: Excitation, *, is_rough: bool) -> Drift | None:
    """The drift that is left. If the sweep's speed `is_rough`, there surely is some."""
    if measured := [one.drift for one in found if one.drift is not None]:
        return Drift(float(np.median(measured)), exact=True)
    if (smear := read_smear(np.vstack([one.pulses for one in found]), played)) is None:
        return None
    if is_rough:
        return Drift(smear.scan()[0], exact=False)
    return drift_from_smear(smear)


def _find(
    recording: Responses, played: Excitation, name: str, loopback: int | None,
    match: tuple[int, Floats] | None,
) -> Found:  # fmt: skip
    tried = _loudest(recording, loopback)
    peak = _locate(recording, tried, played, name, match)
    heard = [recording.samples[row] for row in tried]
    clicks = find_clicks(heard, played, peak)
    slips = find_slips([click - peak for click in sudden_clicks(heard, clicks)], played.rate)
    if slips and not slips.period and any(map(has_clipped, heard)):  # which crackles too
        slips = None
    if not (slips and slips.period) and (dropouts := find_dropouts(heard, played, peak, clicks)):
        recording = mended(recording, dropouts)
        peak = _locate(recording, tried, played, name)
    reach = round(DRIFT_SECONDS * played.rate + MOST_DRIFT * played.period)

    def around(sample: int, rows: Sequence[int] = tried) -> Floats:
        picked = [recording.samples[row] for row in rows]
        return divide(picked, played, UNFILTERED, sample - reach, 2 * reach)

    pulses, step = around(peak), round(played.period)
    for side in (-1, 1) if step else ():
        if (lag := lag_between(pulses, around(peak + side * step), played.rate)) is not None:
            drift = (step + side * lag) / played.period - 1
            if abs(drift) <= MOST_DRIFT:
                earlier = min(peak, peak + side * step + round(lag))
                return Found(recording, earlier, pulses, drift, slips)
    # A cable has no dispersion of its own, so it shows the drift best.
    pulses = pulses if loopback is None else around(peak, [loopback - 1])
    return Found(recording, peak, pulses, slips=slips)


def _locate(
    recording: Responses,
    channels: list[int],
    played: Excitation,
    name: str,
    match: tuple[int, Floats] | None = None,
) -> int:
    """The sample at which the sweep starts, by its strongest path to the first of `channels`.

    `match` is the `best_match` of that channel, if it is known.
    """
    for channel in channels:
        peak, surroundings = match or best_match(recording.samples[channel], played)
        match = None
        if is_sweep(surroundings, played.rate):
            raise InputError(
                f"{recording.name} does not hold the sweep in {name}: it is another sweep, one "
                "that was played at another sample rate, or already an impulse response. Give the "
                "very file that was played."
            )
        # The bass alone has no sharp peak, and stands out only against what comes before it.
        background = (
            surroundings[: len(surroundings) // 3] if played.high < BASS_ONLY else surroundings
        )
        if np.abs(surroundings).max() > NOISE_CREST * background.std():
            return peak
    raise InputError(
        f"The sweep in {name} cannot be heard in {recording.name}. Check that this is the file "
        "that was played, and that the loudspeaker and the microphones were on."
    )
