"""What makes the sound in a traced scene: a two-way loudspeaker, a clap, or an ideal point."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.simulation.materials import BANDS

WOOFER_RADIUS = (0.05, 0.08)  # m
TWEETER_RADIUS = (0.012, 0.02)  # m; the larger with a waveguide
DRIVER_SPACING = (0.1, 0.16)  # m from the tweeter down to the woofer
CROSSOVER = (1800.0, 3000.0)  # Hz
CABINET_SHADOW_DB = np.array([2.0, 5, 9, 13, 17, 20, 23, 26])  # straight behind, in each band
BODY_SHADOW_DB = np.array([0.0, 1, 2, 4, 7, 10, 12, 14])  # behind a person who claps
USUAL_SPEED = 343.0  # m/s; a beam's width hardly depends on the air

CLAP_DECAY = (0.0002, 0.0008)  # s: the time constant of the burst
CLAP_HERTZ = (800.0, 2800.0)  # the hollow between the hands, cupped to flat
CLAP_QUALITY = (1.5, 4.0)
CLAP_CRACK = 0.3  # of the burst, which passes that resonance by
CLAP_CUTOFF = 200.0  # Hz: hands are too small to make bass
CLAP_LEVEL_DB = 3.0  # standard deviation from one clap to the next
CLAP_SECONDS = 0.01
DRIVER_SECONDS = 0.005  # a crossover has died away by then


@dataclass(frozen=True, eq=False)
class Driver:
    """One radiating part.

    Attributes
    ----------
    pulse : (time,) array
        What it radiates along its axis.
    share : (bands,) array
        Its part of the pressure on the axis.
    radius : float
        Of the piston whose beam it has. Zero for none.
    shadow_db : (bands,) array
        The further loss straight behind.
    height : float
        Above the source's stated position.
    """

    pulse: Floats
    share: Floats
    radius: float
    shadow_db: Floats
    height: float = 0.0

    def gains(self, cosines: Floats) -> Floats:
        """(n, bands) pressures at (n,) angles from the axis, against that on it."""
        sines = np.sqrt(1 - np.clip(cosines, 0, 1) ** 2)
        width = np.outer(sines, 2 * np.pi * BANDS / USUAL_SPEED * self.radius)
        # A piston's 2 J1(x) / x without its nulls, which a cone and an octave both blur.
        piston = 1 / np.sqrt(1 + (width / 1.65) ** 3)
        behind = np.clip((1 - cosines) / 2, 0, 1) ** 1.5
        return piston * 10 ** (-np.outer(behind, self.shadow_db) / 20)


Emitter = tuple[Driver, ...]

POINT: Emitter = (Driver(np.ones(1), np.ones(len(BANDS)), 0.0, np.zeros(len(BANDS))),)


def two_way_loudspeaker(rate: float, rng: np.random.Generator) -> Emitter:
    """A tweeter at the stated position and a woofer below, with a Linkwitz-Riley crossover."""
    from scipy.signal import butter, sosfilt, unit_impulse

    crossover = min(rng.uniform(*CROSSOVER), 0.4 * rate)
    impulse = unit_impulse(round(DRIVER_SECONDS * rate))
    low, high = (
        sosfilt(np.tile(butter(2, crossover, kind, fs=rate, output="sos"), (2, 1)), impulse)
        for kind in ("lowpass", "highpass")
    )
    bass = 1 / (1 + (BANDS / crossover) ** 4)
    below = -rng.uniform(*DRIVER_SPACING)
    return (
        Driver(low, bass, rng.uniform(*WOOFER_RADIUS), CABINET_SHADOW_DB, below),
        Driver(high, 1 - bass, rng.uniform(*TWEETER_RADIUS), CABINET_SHADOW_DB),
    )


def clap(rate: float, rng: np.random.Generator) -> Emitter:
    """A crack and a burst of noise, coloured by the hollow between the hands."""
    from scipy.signal import butter, iirpeak, lfilter

    seconds = np.arange(round(CLAP_SECONDS * rate)) / rate
    burst = np.exp(-seconds / rng.uniform(*CLAP_DECAY)) * rng.normal(size=len(seconds))
    burst[0] = np.linalg.norm(burst)  # the impact has as much energy as all that follows
    hertz = min(np.exp(rng.uniform(*np.log(CLAP_HERTZ))), 0.4 * rate)
    hollow = iirpeak(hertz, rng.uniform(*CLAP_QUALITY), fs=rate)
    pulse = CLAP_CRACK * burst + lfilter(*hollow, burst)
    pulse = lfilter(*butter(2, CLAP_CUTOFF, "highpass", fs=rate), pulse)
    pulse *= 10 ** (rng.normal(0, CLAP_LEVEL_DB) / 20) / np.linalg.norm(pulse)
    return (Driver(pulse, np.ones(len(BANDS)), 0.0, BODY_SHADOW_DB),)


def directivity(emitter: Emitter, cosines: Floats) -> Floats:
    """(n, bands) gains of all drivers together, without their interference."""
    return np.sum([driver.share * driver.gains(cosines) for driver in emitter], axis=0)
