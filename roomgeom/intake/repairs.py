"""Faults of single takes that the samples and the array's geometry show together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.clocks import peak_samples
from roomgeom.echoes.crosstalk import find_leak
from roomgeom.echoes.detection import detect_arrivals
from roomgeom.measurement import Arrivals, Responses
from roomgeom.quantities.air import ROOM_CELSIUS, speed_at
from roomgeom.quantities.units import named_channels
from roomgeom.walls.faults.fitting import AGREES, first_ranges, misfit_costs
from roomgeom.walls.propose.direct import locate_source
from roomgeom.walls.survey import FEWEST_MICROPHONES

AGREEING_SHARE = 0.85  # of the first arrivals must fit one source; the rest may be blocked
FURTHEST_ON_AXIS = 5.0  # m: without a limit, any flat array is equally far from some point
LARGEST_CAPSULE = 0.1  # m across the capsules of an ambisonic microphone
POSITION_ERROR = 0.01  # m: of a taped microphone
CLEAR_CHOICE = 0.5  # nats by which the later channel of two alike must fit better


@dataclass(frozen=True, eq=False)
class Geometry:
    """The stated microphone positions, as a test of first arrivals."""

    microphones: Floats
    speed: float | None = None

    @property
    def nominal_speed(self) -> float:
        """The stated speed of sound, or else that at room temperature."""
        return self.speed or speed_at(ROOM_CELSIUS)

    def errors(self, take: Arrivals) -> Floats:
        """Metres by which each live channel's first arrival misses the source that fits best."""
        if sum(len(times) > 0 for times in take.seconds) < FEWEST_MICROPHONES:
            return np.zeros(1)
        (ranges,) = first_ranges([take], self.nominal_speed)
        found = locate_source(self.microphones - self.microphones.mean(axis=0), ranges, None)
        return np.asarray(found.errors[np.isfinite(ranges)])

    def allows(self, take: Arrivals) -> bool:
        """Whether the first arrivals can be the direct sound of one source."""
        return bool(np.mean(np.abs(self.errors(take)) < AGREES) >= AGREEING_SHARE)

    def is_equally_far(self, take: Arrivals) -> bool:
        """Whether the microphones stand well apart, and may yet all hear a source at once."""
        is_spaced = np.ptp(self.microphones, axis=0).max() > LARGEST_CAPSULE
        return bool(is_spaced and self.allows_one_instant(take))

    def allows_one_instant(self, take: Arrivals, within: float = AGREES) -> bool:
        """Whether a source can be equally far from all live microphones, `within` so many metres.

        Any few lie near some sphere, but nobody stands a loudspeaker at its centre, among them.
        """
        live = self.microphones[[len(times) > 0 for times in take.seconds]]
        if len(live) < FEWEST_MICROPHONES:
            return True
        live = live - live.mean(axis=0)
        point = locate_source(live, np.zeros(len(live)), None).point
        distance = float(np.linalg.norm(point))
        point = point * FURTHEST_ON_AXIS / max(distance, FURTHEST_ON_AXIS)
        is_outside = distance > np.linalg.norm(live, axis=1).max()
        return bool(is_outside and np.ptp(np.linalg.norm(live - point, axis=1)) < 2 * within)


def without_crosstalk(
    responses: Responses, arrivals: Arrivals, tracks: Sequence[int], geometry: Geometry | None
) -> tuple[Responses, Arrivals]:
    """A take without a first pulse that came by wire. Any other is returned unchanged."""
    leak = find_leak(responses, arrivals)
    if leak is None:
        return responses, arrivals
    # Microphones can be equally far from a loudspeaker, but then no echo is louder in them all.
    everywhere = len(leak.channels) == sum(len(times) > 0 for times in arrivals.seconds)
    evident = everywhere and leak.is_weaker
    if geometry is None and not evident:
        return responses, arrivals
    cleaned = detect_arrivals(leak.without)
    if geometry is not None:
        if everywhere:
            impossible = not geometry.allows_one_instant(arrivals)
        else:
            impossible = bool(np.abs(geometry.errors(arrivals)).max() > AGREES)
        telling = leak.is_weaker or len(leak.channels) > 1
        if not (evident or (impossible and telling)) or not geometry.allows(cleaned):
            return responses, arrivals
    where = "every channel" if everywhere else named_channels([tracks[m] for m in leak.channels])
    warning = (
        f"In {responses.name}, a pulse on {where} comes ahead of the direct sound, so it was taken "
        "for crosstalk from the player and left out."
    )
    return leak.without, replace(cleaned, warnings=(*cleaned.warnings, warning))


def has_aligned_peaks(responses: Responses, arrivals: Arrivals, geometry: Geometry | None) -> bool:
    """Whether every channel peaks at one sample, though no source is equally far from them all."""
    peaks = peak_samples(responses)
    peaks = peaks[np.isfinite(peaks)]
    if geometry is None or len(peaks) < FEWEST_MICROPHONES or np.ptp(peaks) > 0:
        return False
    sample = geometry.nominal_speed / responses.rate
    return not geometry.allows_one_instant(arrivals, sample / 2 + POSITION_ERROR)


def real_channels(
    takes: Sequence[Arrivals], copies: Sequence[dict[int, int]], geometry: Geometry
) -> list[dict[int, int]]:
    """Each take's {copy: original}, with the original where the direct sound says it stood."""

    def cost(take: Arrivals, empty: set[int]) -> float:
        seconds = tuple(times[: 0 if m in empty else 1] for m, times in enumerate(take.seconds))
        return float(misfit_costs(geometry.errors(replace(take, seconds=seconds))).sum())

    chosen = [dict(own) for own in copies]
    for copy in sorted({copy for own in copies for copy in own}):
        alike = [(take, own) for take, own in zip(takes, chosen, strict=True) if copy in own]
        gain = sum(
            cost(take, set(own)) - cost(take, set(own) ^ {copy, own[copy]}) for take, own in alike
        )
        for _, own in alike if gain > CLEAR_CHOICE else ():
            original = own.pop(copy)
            own.update({other: copy for other, of in own.items() if of == original})
            own[original] = copy
    return chosen
