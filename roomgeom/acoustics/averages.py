"""From the decays of single responses to the figures of a room."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from roomgeom.acoustics.decay import ABOVE_RATE, CUT_SHORT, NOISE, BandDecay, band_decays
from roomgeom.acoustics.figures import BANDS, NEEDED_RANGE_DB, Acoustics
from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.measurement import Responses

LEAST_SHARE = 0.5  # of the responses; a mean of fewer would favour the quietest or driest
# Bandwidth times decay time must exceed this, or the filter's own ringing shows (ISO 3382-2).
SHORTEST_CYCLES = 16.0
LOWEST_RATE = 2000.0
SPECTRUM_HZ = np.arange(20.0, 400.25, 0.5)
SPECTRUM_SECONDS = 2.0
SPECTRUM_LEAD = 0.1  # s before the peak
CURVED = 0.15  # T30 against T20; beyond this the decay is no straight line
ADVICE = {
    CUT_SHORT: "Export the responses whole: they should be at least as long as the decay time.",
    NOISE: "Play a louder or longer sweep, or measure when it is quieter.",
}


def average_decays(takes: Iterable[Responses]) -> Acoustics:
    """The figures that need no geometry, from every channel that holds sound."""
    decays, spectra = [], []
    doubts: list[str] = []
    for take in takes:
        if take.rate < LOWEST_RATE:
            raise InputError(
                f"{take.name} has {take.rate:g} samples per second, too few for octave bands. "
                "Record at 8 kHz or more."
            )
        doubts += take.warnings
        for channel, samples in enumerate(take.samples):
            if not 0 < np.ptp(samples) < np.inf:
                doubts.append(
                    f"Channel {channel + 1} of {take.name} is silent or damaged. It was left out."
                )
                continue
            if channel in take.clipped:
                doubts.append(
                    f"Channel {channel + 1} of {take.name} is clipped, which lowers its clarity."
                )
            decays.append(band_decays(samples, take.rate))
            spectra.append(_low_spectrum(samples, take.rate))
    if not decays:
        raise InputError(
            "Every channel is silent or damaged. Check the recording and its channels."
        )

    bands = list(zip(*decays, strict=True))
    means, spreads, reasons = {}, {}, {}
    for name in NEEDED_RANGE_DB:
        cells = [_average(name, band, own) for band, own in zip(BANDS, bands, strict=True)]
        means[name], spreads[name], reasons[name] = zip(*cells, strict=True)
    power = np.mean(spectra, axis=0)
    return Acoustics(
        BANDS,
        t20=means["t20"],
        t30=means["t30"],
        edt=means["edt"],
        c50=means["c50"],
        c80=means["c80"],
        d50=means["d50"],
        spreads=spreads,
        reasons=reasons,
        range_db=tuple(_range_db(own) or None for own in bands),
        response_count=len(decays),
        curves_db=tuple(map(_mean_curve, bands)),
        spectrum=np.array([SPECTRUM_HZ, 10 * np.log10(power / power.max())]),
        warnings=(*doubts, *_missing(bands, means["t20"]), *_curved(means["t20"], means["t30"])),
    )


def _average(
    name: str, band: int, decays: Sequence[BandDecay]
) -> tuple[float | None, float | None, str | None]:
    """A figure's mean and standard deviation, or the reason why it has none."""
    values = [decay.figures[name] for decay in decays if name in decay.figures]
    if len(values) < LEAST_SHARE * len(decays):
        lacking = [decay for decay in decays if name not in decay.figures]
        limit, reached, needed = _limit(lacking), _range_db(lacking), NEEDED_RANGE_DB[name]
        if limit == ABOVE_RATE:
            return None, None, limit
        if reached >= needed:
            return None, None, "too little late sound stands above the noise"
        seen = f"the decay spans {int(reached)} dB" if reached else "no decay stands out"
        return None, None, f"{limit}: {seen}, and {needed:.0f} dB are needed"
    mean = float(np.mean(values))
    if name in ("t20", "t30") and mean * band / np.sqrt(2) < SHORTEST_CYCLES:
        return None, None, "the decay is too short to tell from the octave filter's own"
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


def _missing(bands: Sequence[Sequence[BandDecay]], t20: Sequence[float | None]) -> Iterator[str]:
    for limit, advice in ADVICE.items():
        lacking = [
            str(band)
            for band, decays, seconds in zip(BANDS, bands, t20, strict=True)
            if seconds is None
            and _limit(decays) == limit
            and _range_db(decays) < NEEDED_RANGE_DB["t20"]
        ]
        if lacking:
            yield f"There is no decay time at {', '.join(lacking)} Hz, because {limit}. {advice}"


def _curved(t20: Sequence[float | None], t30: Sequence[float | None]) -> Iterator[str]:
    bent = [
        str(band)
        for band, short, long in zip(BANDS, t20, t30, strict=True)
        if short and long and abs(long / short - 1) > CURVED
    ]
    if bent:
        yield (
            f"T20 and T30 differ by over {CURVED:.0%} at {', '.join(bent)} Hz, so no one time "
            "describes the decay there. A ringing mode or a coupled room does that."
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
