"""A sparse signal from the magnitudes of its Fourier transform (Ranieri and others 2013)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats, Integers
from roomgeom.edm.validation import ROUNDING, as_numbers
from roomgeom.errors import InputError

MOST_BRANCHES = 200_000  # of the search for supports; a sparse signal needs a few hundred
MOST_SUPPORTS = 20  # whose amplitudes are fitted before giving up
AMPLITUDE_STARTS = 10  # for each support


def sparse_phase_retrieval(magnitudes: ArrayLike, *, tolerance: float = ROUNDING) -> Floats:
    """Recover a real signal of a few spikes from the magnitudes of its spectrum.

    The magnitudes give the autocorrelation, whose peaks lie at the distances between the spikes.
    That is the problem of `turnpike`, except that a repeated distance shows only once.

    Parameters
    ----------
    magnitudes : (size,) array_like
        ``abs(numpy.fft.fft(signal, size))``, where size is at least twice the signal's length.
    tolerance : float
        The noise in the autocorrelation, at its largest, as a share of the value at lag 0. Every
        true peak must stand above it, so spikes whose products cancel exactly are not found.

    Returns
    -------
    (size,) ndarray
        The signal. Magnitudes cannot show a shift, a reversal or a change of sign, so it starts
        at index 0 with a positive spike, and may be reversed.

    Examples
    --------
    >>> magnitudes = np.abs(np.fft.fft([0, 0, 3, 1, 0, 0, -2], 16))
    >>> sparse_phase_retrieval(magnitudes)[:5].round(6).tolist()
    [3.0, 1.0, 0.0, 0.0, -2.0]
    """
    spectrum = as_numbers(magnitudes, "magnitudes")
    if spectrum.ndim != 1 or spectrum.size == 0 or not np.isfinite(spectrum).all():
        raise InputError("magnitudes must be a flat list of finite numbers.")
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance must lie between 0 and 1, not {tolerance}.")
    signal = np.zeros(len(spectrum))
    if not spectrum.any():
        return signal
    energy = np.mean(spectrum**2)
    transform = np.fft.ifft(spectrum**2)[: (len(spectrum) + 1) // 2] / energy
    if np.abs(transform.imag).max() > tolerance:
        raise InputError(
            "magnitudes are not symmetric, as a real signal's are. Give the whole spectrum in the "
            "order of numpy.fft.fft, and set tolerance above the noise."
        )
    correlation = transform.real
    lags = np.flatnonzero(np.abs(correlation) > tolerance)
    for support in islice(_supports(set(lags.tolist())), MOST_SUPPORTS):
        if (amplitudes := _amplitudes(support, correlation, tolerance)) is not None:
            signal[support] = amplitudes * np.copysign(np.sqrt(energy), amplitudes[0])
            return signal
    raise InputError(
        "Found no sparse real signal with these magnitudes. Pad the signal to twice its length, "
        "and set tolerance above the noise."
    )


def _supports(lags: set[int]) -> Iterator[Integers]:
    """Yield sets of positions whose distances are exactly `lags`, sparser ones sooner.

    Going down the lags, each can add a spike at that distance from either end. Spikes further in
    are too close to the ends to make so long a lag, so it must by then be accounted for.
    """
    falling = sorted(lags, reverse=True)
    span = falling[0]
    stack = [(1, frozenset({0, span}))]
    for _ in range(MOST_BRANCHES):
        if not stack:
            return
        depth, spikes = stack.pop()
        if depth == len(falling) or 2 * falling[depth] < span:
            if {abs(a - b) for a in spikes for b in spikes} == lags:
                yield np.array(sorted(spikes))
            continue
        lag = falling[depth]
        choices = [{lag, span - lag}, {lag}, {span - lag}, set()]
        for added in choices if 2 * lag > span else choices[2:]:
            grown = spikes | added
            consistent = all(abs(new - other) in lags for new in added for other in grown)
            if consistent and any(spike + lag in grown for spike in grown):
                stack.append((depth + 1, grown))


def _amplitudes(support: Integers, correlation: Floats, tolerance: float) -> Floats | None:
    """Fit the spikes' heights to an autocorrelation that is 1 at lag 0, or fail."""
    from scipy.optimize import least_squares

    left, right = np.triu_indices(len(support))
    lags, slots = np.unique(support[right] - support[left], return_inverse=True)

    def errors(heights: Floats) -> Floats:
        return np.bincount(slots, heights[left] * heights[right]) - correlation[lags]

    # Where no two pairs share a lag, the peak at a spike's position is its height times the first.
    start = correlation[support]
    start[0] = np.abs(start[1:]).max() if len(start) > 1 else 1.0
    rng = np.random.default_rng(0)
    for _ in range(AMPLITUDE_STARTS):
        fit = least_squares(errors, start / np.linalg.norm(start), method="lm", xtol=1e-14)
        if np.sqrt(np.mean(fit.fun**2)) <= tolerance:
            return fit.x
        start = rng.standard_normal(len(support))
    return None
