"""From the decays of single responses to the figures of a room."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from roomgeom.acoustics.bands import USUAL, Bands
from roomgeom.acoustics.decay import (
    ABOVE_RATE,
    CUT_SHORT,
    NOISE,
    NOT_PLAYED,
    RECORDING_ENDS,
    BandDecay,
    band_decays,
)
from roomgeom.acoustics.figures import (
    NEEDED_RANGE_DB,
    Acoustics,
    ByBand,
    ResponseFigures,
    longest_times,
    middle_mean,
)
from roomgeom.acoustics.lateral import lateral_fractions
from roomgeom.acoustics.speech import speech_transmission_index
from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.measurement import Coverage, Responses

LEAST_SHARE = 0.5  # of the responses; a mean of fewer would favour the quietest or driest
# Bandwidth times decay time must exceed this, or the filter's own ringing shows (ISO 3382-2).
SHORTEST_CYCLES = 16.0
SHORTEST_BACKWARDS = 4.0  # the same, for a response that is filtered backwards
NARROW = 80.0  # Hz: a narrower band is filtered so, or it could not show a decay time of 0.2 s
SLOPES = ("t20", "t30")
LOWEST_RATE = 2000.0
SPECTRUM_HZ = np.arange(20.0, 400.25, 0.5)
SPECTRUM_SECONDS = 2.0
SPECTRUM_LEAD = 0.1  # s before the peak
CURVED = 0.15  # T30 against T20; beyond this the decay is no straight line
# An EDT of so many decay times is no room's, if bandwidth times EDT is too much for chance.
HELD_UP, HELD_UP_CYCLES = 2.5, 100.0
ADVICE = {
    CUT_SHORT: "Export the responses whole: they should be at least as long as the decay time.",
    RECORDING_ENDS: "Keep recording after the sweep, for as long as the room rings.",
    NOISE: "Play a louder or longer sweep, or measure when it is quieter.",
}


def average_decays(
    takes: Iterable[Responses], bands: Bands = USUAL, *, b_format: bool = False
) -> Acoustics:
    """The figures that need no geometry, from every channel that holds sound.

    In `b_format`, a take is one response, whose channels are W, X, Y and Z.
    """
    decays, spectra, positions = [], [], []
    unknown = (None,) * len(bands.centres)
    doubts: list[str] = []
    for take in takes:
        if take.rate < LOWEST_RATE:
            raise InputError(
                f"{take.name} has {take.rate:g} samples per second, too few for its bands. "
                "Record at 8 kHz or more."
            )
        doubts += take.warnings
        channels = take.samples[:1] if b_format else take.samples
        for channel, samples in enumerate(channels):
            if channel in take.spare:
                continue
            if not 0 < np.ptp(samples) < np.inf:
                doubts.append(
                    f"Channel {channel + 1} of {take.name} is silent or damaged. It was left out."
                )
                continue
            if channel in take.clipped:
                doubts.append(
                    f"Channel {channel + 1} of {take.name} is clipped, which lowers its clarity "
                    "and lengthens its decay times. Record it more quietly."
                )
            decays.append(_decays(samples, take.rate, bands, take.coverage))
            octaves = decays[-1]
            if bands != USUAL:
                octaves = band_decays(samples, take.rate, coverage=take.coverage)
            lateral = lateral_fractions(take.samples, take.rate, bands) if b_format else unknown
            name = PurePath(take.name).name
            name += f", channel {channel + 1}" if len(channels) > 1 else ""
            positions.append(_own_figures(name, bands, decays[-1], octaves, tuple(lateral)))
            spectra.append(_low_spectrum(samples, take.rate))
    if not decays:
        raise InputError(
            "Every channel is silent or damaged. Check the recording and its channels."
        )

    by_band = dict(zip(bands.centres, zip(*decays, strict=True), strict=True))
    means, spreads, reasons = {}, {}, {}
    for name in NEEDED_RANGE_DB:
        cells = [_average(name, bands.width(band), own) for band, own in by_band.items()]
        means[name], spreads[name], reasons[name] = zip(*cells, strict=True)
    power = np.mean(spectra, axis=0)
    return Acoustics(
        bands.centres,
        t20=means["t20"],
        t30=means["t30"],
        edt=means["edt"],
        c50=means["c50"],
        c80=means["c80"],
        d50=means["d50"],
        spreads=spreads,
        reasons=reasons,
        range_db=tuple(_range_db(own) or None for own in by_band.values()),
        response_count=len(decays),
        curves_db=tuple(map(_mean_curve, by_band.values())),
        spectrum=np.array([SPECTRUM_HZ, 10 * np.log10(power / power.max())]),
        sabine=unknown,
        eyring=unknown,
        warnings=(
            *doubts,
            *_missing(by_band, means["t20"]),
            *_curved(bands, means["t20"], means["t30"]),
            *_held_up(bands, means["edt"], means["t20"]),
        ),
        ts=means["ts"],
        sti=_mean([own.sti for own in positions]),
        lateral_fraction=tuple(
            map(_mean, zip(*(own.lateral_fraction for own in positions), strict=True))
        ),
        positions=tuple(positions),
        added_absorption=unknown,
    )


def _decays(
    samples: Floats, rate: float, bands: Bands, coverage: Coverage | None
) -> list[BandDecay]:
    """One for each band. The narrow ones take T20 and T30 from the response filtered backwards."""
    decays = band_decays(samples, rate, bands, coverage=coverage)
    narrow = tuple(band for band in bands.centres if bands.width(band) < NARROW)
    if narrow:
        backwards = band_decays(
            samples, rate, replace(bands, centres=narrow), backwards=True, coverage=coverage
        )
        for row, decay in enumerate(backwards):
            early = {key: one for key, one in decays[row].figures.items() if key not in SLOPES}
            late = {key: one for key, one in decay.figures.items() if key in SLOPES}
            decays[row] = replace(decay, figures=early | late)
    return decays


def _own_figures(
    name: str, bands: Bands, decays: Sequence[BandDecay], octaves: Sequence[BandDecay],
    lateral: ByBand,
) -> ResponseFigures:  # fmt: skip
    figures = {
        key: tuple(
            None if _rings(key, bands.width(band), value := decay.figures.get(key)) else value
            for band, decay in zip(bands.centres, decays, strict=True)
        )
        for key in NEEDED_RANGE_DB
    }
    return ResponseFigures(
        name,
        **figures,
        t_mid=middle_mean(bands.centres, longest_times(figures["t20"], figures["t30"])),
        sti=speech_transmission_index([decay.transmission for decay in octaves]),
        lateral_fraction=lateral,
    )


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if len(known) >= LEAST_SHARE * len(values) else None


def _rings(name: str, width: float, value: float | None) -> bool:
    """Whether a decay time is so short that it may be that of the band's filter."""
    least = SHORTEST_BACKWARDS if width < NARROW else SHORTEST_CYCLES
    return name in SLOPES and value is not None and value * width < least


def _average(
    name: str, width: float, decays: Sequence[BandDecay]
) -> tuple[float | None, float | None, str | None]:
    """A figure's mean and standard deviation, or the reason why it has none."""
    values = [decay.figures[name] for decay in decays if name in decay.figures]
    if len(values) < LEAST_SHARE * len(decays):
        lacking = [decay for decay in decays if name not in decay.figures]
        limit, reached, needed = _limit(lacking), _range_db(lacking), NEEDED_RANGE_DB[name]
        if limit in (ABOVE_RATE, NOT_PLAYED):
            return None, None, limit
        if reached >= needed:
            return None, None, "too little late sound stands above the noise"
        seen = f"the decay spans {int(reached)} dB" if reached else "no decay stands out"
        return None, None, f"{limit}: {seen}, and {needed:.0f} dB are needed"
    mean = float(np.mean(values))
    if _rings(name, width, mean):
        return None, None, "the decay is too short to tell from the band filter's own"
    return mean, float(np.std(values, ddof=1)) if len(values) > 1 else None, None


def _limit(decays: Sequence[BandDecay]) -> str:
    return Counter(decay.limit for decay in decays).most_common(1)[0][0]


def _range_db(decays: Sequence[BandDecay]) -> float:
    return float(np.median([decay.range_db for decay in decays]))


def _mean_curve(decays: Sequence[BandDecay]) -> Floats:
    """As far as half of the curves reach. Each step is the mean of the steps of those that do."""
    length = sorted(len(decay.curve_db) for decay in decays)[len(decays) // 2]
    steps = np.full((len(decays), length), np.nan)
    for row, decay in zip(steps, decays, strict=True):
        row[: len(decay.curve_db)] = np.diff(decay.curve_db[:length], prepend=0)
    return np.nanmean(steps, axis=0).cumsum() if length else np.empty(0)


def _missing(by_band: Mapping[int, Sequence[BandDecay]], t20: ByBand) -> Iterator[str]:
    for limit, advice in ADVICE.items():
        lacking = [
            str(band)
            for (band, decays), seconds in zip(by_band.items(), t20, strict=True)
            if seconds is None
            and _limit(decays) == limit
            and _range_db(decays) < NEEDED_RANGE_DB["t20"]
        ]
        if lacking:
            yield f"There is no decay time at {', '.join(lacking)} Hz, because {limit}. {advice}"


def _curved(bands: Bands, t20: ByBand, t30: ByBand) -> Iterator[str]:
    bent = [
        str(band)
        for band, short, long in zip(bands.centres, t20, t30, strict=True)
        if short and long and abs(long / short - 1) > CURVED
    ]
    if bent:
        yield (
            f"T20 and T30 differ by over {CURVED:.0%} at {', '.join(bent)} Hz, so no one time "
            "describes the decay there. A ringing mode or a coupled room does that."
        )


def _held_up(bands: Bands, edt: ByBand, t20: ByBand) -> Iterator[str]:
    """A band that has no decay time of its own is held against the nearest that has one."""
    known = {row: seconds for row, seconds in enumerate(t20) if seconds}
    held = []
    for row, (band, early) in enumerate(zip(bands.centres, edt, strict=True)):
        if known and early and early * bands.width(band) > HELD_UP_CYCLES:
            _, late = min((abs(other - row), seconds) for other, seconds in known.items())
            if early > HELD_UP * late:
                held.append(str(band))
    if held:
        yield (
            f"The EDT at {', '.join(held)} Hz is far longer than the decay time, so a second sound "
            "follows the first there. Unless that is a late echo, it is hum or noise, and the EDT, "
            "the clarity and the centre time of that band are wrong."
        )


def _low_spectrum(samples: Floats, rate: float) -> Floats:
    """Power at `SPECTRUM_HZ`, scaled so that every response counts alike."""
    length = round(SPECTRUM_SECONDS * rate)
    first = max(int(np.abs(np.diff(samples)).argmax() - SPECTRUM_LEAD * rate), 0)
    kept = (samples - samples.mean())[first : first + length].astype(float)
    fade = np.minimum(np.linspace(10, 0, len(kept)), 1)  # over the last tenth
    power = np.abs(np.fft.rfft(kept * fade / np.ptp(samples), length)) ** 2
    power = np.interp(SPECTRUM_HZ, np.fft.rfftfreq(length, 1 / rate), power) + 1e-30
    return np.asarray(power / power.mean())
