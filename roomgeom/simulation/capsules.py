"""How one channel's gain depends on the direction from which sound comes.

Each pattern is symmetric about an axis, so it is a series of Legendre polynomials in the cosine
of the angle from it: ``gain = sum(b[n] * P[n](cosine))``.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from roomgeom.arrays import Floats
from roomgeom.simulation.rendering import Clock

EXTRA_ORDERS = 4  # the terms of a sphere's series die away quickly once n exceeds ka
WRAP_SECONDS = 0.01  # of padding, which outlasts a sphere's own response


@dataclass(frozen=True, eq=False)
class Capsule:
    """A pattern that is the same at all frequencies. By default it is omnidirectional."""

    axis: Floats = field(default_factory=lambda: np.zeros(3))
    series: tuple[float, ...] = (1.0,)

    def terms(self, arrivals: Floats, clock: Clock) -> Floats:
        """(terms, paths) weights of sound that comes from (paths, 3) directions."""
        return np.polynomial.legendre.legval(arrivals @ self.axis, self.series)[None]

    def summed(self, samples: Floats, clock: Clock) -> Floats:
        """The channel, from the (terms, time) samples that were rendered with those weights."""
        return samples[0]


@dataclass(frozen=True, eq=False)
class SphereCapsule(Capsule):
    """A point on a rigid sphere, which plane waves reach by diffraction."""

    radius: float = 0.0

    def terms(self, arrivals: Floats, clock: Clock) -> Floats:
        highest = int(np.pi * clock.rate * self.radius / clock.speed) + EXTRA_ORDERS
        return np.polynomial.legendre.legvander(arrivals @ self.axis, highest).T

    def summed(self, samples: Floats, clock: Clock) -> Floats:
        from scipy import fft

        size = fft.next_fast_len(clock.length + round(WRAP_SECONDS * clock.rate), real=True)
        ka = 2 * np.pi * fft.rfftfreq(size, 1 / clock.rate) * self.radius / clock.speed
        spectra = fft.rfft(samples, size) * sphere_series(len(samples), ka)
        return fft.irfft(spectra.sum(axis=0), size)[: clock.length]


def sphere_series(count: int, ka: Floats) -> NDArray[np.complex128]:
    """(count, frequencies) coefficients of the pressure on a rigid sphere in a plane wave.

    With time as ``exp(iwt)``, and h the spherical Hankel function of the second kind,
    ``b[n] = (2n + 1) i**(n - 1) / (ka**2 h'[n](ka))``. This is Rayleigh's solution.
    """
    from scipy.special import spherical_jn, spherical_yn

    n = np.arange(count)[:, None]
    ka = np.maximum(ka, 1e-9)
    with np.errstate(all="ignore"):  # far above ka the slope overflows, and the term is zero
        slope = spherical_jn(n, ka, derivative=True) - 1j * spherical_yn(n, ka, derivative=True)
        return np.nan_to_num((2 * n + 1) * 1j ** (n - 1) / (ka**2 * slope))
