"""Each wall's reflection by octave band, with the loudspeaker's beam and the air taken out.

In band b, the path p from source s to channel c is expected at the level, in decibels,

    gain[c] + spectrum[b] + beam[b] * (aim[s] @ leaving[p]) + lobing[b] * (up @ leaving[p])**2
        - 20 log10(length[p]) - air[b] * length[p] + the sum of reflection[w, b] over its walls w

and the band's envelope shows its power added to that of the background and of the paths that
overlap it. All but the air is fitted, to the direct sounds and the first two bounces. The second
bounces are what tells a wall behind the loudspeaker from one that absorbs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.acoustics.conditions import air_loss_db
from roomgeom.acoustics.peaks import REACH, Take
from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.result import Reflectance, Room

BANDS = (500, 1000, 2000, 4000, 8000)  # Hz; below these, early echoes overlap beyond telling apart
MOST_BOUNCES = 2
HIGHEST_SHARE = 0.8  # of the Nyquist frequency, for a band's centre
OVERLAP_CYCLES = 0.38  # standard deviation in time of an octave pulse's power
BACKGROUND_SPAN = 0.016  # s
BACKGROUND_QUANTILE = 0.2  # low, since the span holds the paths themselves too
FAINTEST_DIRECT_DB = 12.0  # above the background; less, and the loudspeaker lacks the band
# Errors of one level, in decibels.
ERRORS_DB = (1.5, 2.0, 6.0)  # by the number of bounces: furniture shades the longer paths more
SPECKLE_DB = 4.5  # more, where the path is only a part of what is heard
# Priors, as mean and standard deviation. They are wide: the echoes decide.
REFLECTION_PRIOR_DB = (-3.0, 8.0)
NEIGHBOURS_DB = 1.5  # between a wall's reflections in adjacent octaves
BEAM_DB = (3.0, 5.0, 7.0, 9.0, 12.0)  # half the ratio of front to back of a box, for an aim of 1
BEAM_SHARE = 0.3
AIM_SIGMAS = (1.0, 0.2)  # level and upwards. An aim of 0 is a source that does not beam
LOBING_DB = 1.5  # drivers that stand one above the other cancel towards floor and ceiling
GAIN_DB = 100.0
ROUNDS = 8
# The microphones hear one loudspeaker position through much the same patch of a wall.
PATCH_DB = 2.8
LARGEST_SIGMA_DB = 5.0  # a factor that is less sure is not given


@dataclass(frozen=True, eq=False)
class _Levels:
    """What was heard along n paths. `powers` and `backgrounds` are (bands, n)."""

    sources: Integers
    channels: Integers
    bounces: Floats  # (n, walls): how often each wall is met
    leaving: Floats
    lengths: Floats
    delays: Floats
    powers: Floats
    backgrounds: Floats


def fit_reflectances(room: Room, takes: Sequence[Take]) -> list[Reflectance]:
    """One for each of ``room.walls``."""
    heard = [_read_levels(take, len(room.walls), number) for number, take in enumerate(takes)]
    levels = _joined(heard)
    usable = _usable_bands(levels, min(take.sound.frequencies[-1] for take in takes))
    model = _Model(room, levels, usable)
    for _ in range(ROUNDS):
        model.improve()
    return [_reflectance(model, wall) for wall in range(len(room.walls))]


def _read_levels(take: Take, wall_count: int, source: int) -> _Levels:
    kept = take.paths.orders <= MOST_BOUNCES
    paths, delays, count = take.paths.where(kept), take.delays[kept], len(take.microphones)
    powers, backgrounds = [], []
    for band in BANDS:
        curves = take.sound.octave(band)
        # A loudspeaker delays each band by an amount of its own.
        lags, _ = curves.highest(np.arange(count), np.full(count, 0.25 / band), 0.3e-3 + 0.5 / band)
        due = delays + np.median(lags)
        # Looking for a peak finds one in noise too, so the background is read in the same way.
        curves = curves.widened(REACH[1])
        powers.append(curves.heights[paths.microphones, curves.columns(due)] ** 2)
        around = np.maximum(due, BACKGROUND_SPAN / 2)
        backgrounds.append(
            curves.background(paths.microphones, around, BACKGROUND_SPAN, BACKGROUND_QUANTILE) ** 2
        )
        before = curves.background(np.arange(count), np.full(count, -0.008), 0.006)
        backgrounds[-1][:count] = before**2
    return _Levels(
        sources=np.full(len(delays), source),
        channels=paths.microphones,
        bounces=(paths.walls[..., None] == np.arange(wall_count)).sum(axis=1).astype(float),
        leaving=paths.leaving,
        lengths=paths.lengths,
        delays=delays,
        powers=np.array(powers, float),
        backgrounds=np.array(backgrounds, float),
    )


def _joined(parts: Sequence[_Levels]) -> _Levels:
    columns = {
        name: np.concatenate([vars(part)[name] for part in parts], axis=int(is_by_band))
        for name in vars(parts[0])
        for is_by_band in [name in ("powers", "backgrounds")]
    }
    pairs = np.column_stack([columns["sources"], columns["channels"]])
    columns["channels"] = np.unique(pairs, axis=0, return_inverse=True)[1].ravel()
    return _Levels(**columns)


def _usable_bands(levels: _Levels, nyquist: float) -> Booleans:
    direct = levels.bounces.sum(axis=1) == 0
    clearance = np.median(_db(levels.powers / levels.backgrounds)[:, direct], axis=1)
    return np.asarray(
        (clearance > FAINTEST_DIRECT_DB) & (np.array(BANDS) < HIGHEST_SHARE * nyquist)
    )


class _Model:
    """The formula above, fitted by Gauss-Newton with Cauchy weights.

    Its `values` are the gains and aims, which the bands share, and then for each band its
    spectrum, beam, lobing and reflections.
    """

    def __init__(self, room: Room, levels: _Levels, usable: Booleans) -> None:
        self.levels, self.usable = levels, usable
        self.orders = levels.bounces.sum(axis=1).astype(int)
        channels, sources = levels.channels.max() + 1, levels.sources.max() + 1
        self.by_channel = np.eye(channels)[levels.channels]
        self.by_aim = (np.eye(sources)[levels.sources, :, None] * levels.leaving[:, None]).reshape(
            len(self.orders), -1
        )
        self.steepness = (levels.leaving @ room.up) ** 2
        self.shared = np.arange(channels + 3 * sources)
        self.gains, self.aims = self.shared[:channels], self.shared[channels:]
        own = len(self.shared) + np.arange(len(BANDS) * (3 + len(room.walls)))
        self.own = own.reshape(len(BANDS), -1)
        self.reflections = self.own[:, 3:]
        air = [air_loss_db(room, band) for band in BANDS]
        self.losses = 2 * _db(levels.lengths) + np.outer(air, levels.lengths)
        gaps = levels.delays[:, None] - levels.delays
        overlap = (levels.channels[:, None] == levels.channels) & (abs(gaps) < 1.5 / BANDS[0])
        self.pairs = np.nonzero(overlap & ~np.eye(len(gaps), dtype=bool))
        self.overlaps = np.exp(-0.5 * (np.outer(BANDS, gaps[self.pairs]) / OVERLAP_CYCLES) ** 2)

        self.prior, self.prior_precision = self._prior(room.up)
        self.values, self.precision = self.prior.copy(), self.prior_precision
        self.misfits = np.zeros_like(self.losses)
        self.rounds = 0

    def _prior(self, up: Floats) -> tuple[Floats, Floats]:
        means, sigmas = np.zeros(self.own.max() + 1), np.full(self.own.max() + 1, GAIN_DB)
        means[self.own[:, 1]], sigmas[self.own[:, 1]] = BEAM_DB, BEAM_SHARE * np.array(BEAM_DB)
        sigmas[self.own[:, 2]] = LOBING_DB
        # Together, a wall's bands have the prior of one.
        means[self.reflections] = REFLECTION_PRIOR_DB[0]
        sigmas[self.reflections] = REFLECTION_PRIOR_DB[1] * np.sqrt(len(BANDS))
        precision = np.diag(sigmas**-2.0)
        upwards = np.outer(up, up)
        aim = (np.eye(3) - upwards) / AIM_SIGMAS[0] ** 2 + upwards / AIM_SIGMAS[1] ** 2
        precision[np.ix_(self.aims, self.aims)] = np.kron(np.eye(len(self.aims) // 3), aim)
        steps = np.diff(np.eye(len(means))[self.reflections], axis=0).reshape(-1, len(means))
        return means, precision + steps.T @ steps / NEIGHBOURS_DB**2

    def improve(self) -> None:
        """Take one step. The first ignores the background, which needs a fit to compare with."""
        precision = self.prior_precision.copy()
        gradient = precision @ (self.prior - self.values)
        for band in np.flatnonzero(self.usable).tolist():
            slopes, misfits, weights = self._linearised(band)
            columns = np.r_[self.shared, self.own[band]]
            precision[np.ix_(columns, columns)] += (slopes.T * weights) @ slopes
            gradient[columns] += slopes.T @ (weights * misfits)
        self.values = self.values + np.linalg.solve(precision, gradient)
        self.precision, self.rounds = precision, self.rounds + 1

    def _linearised(self, band: int) -> tuple[Floats, Floats, Floats]:
        levels, own = self.levels, self.values[self.own[band]]
        facing = self.by_aim @ self.values[self.aims]
        by_own = np.column_stack([np.ones(len(facing)), facing, self.steepness, levels.bounces])
        expected = self.values[self.gains][levels.channels] + by_own @ own - self.losses[band]
        powers = 10 ** (expected.clip(-300, 100) / 10)
        rest = np.bincount(self.pairs[0], self.overlaps[band] * powers[self.pairs[1]], len(powers))
        totals = powers + (rest + levels.backgrounds[band] if self.rounds else 0)
        shares, misfits = powers / totals, _db(levels.powers[band] / totals)
        variances = np.take(ERRORS_DB, self.orders) ** 2 + SPECKLE_DB**2 * (1 - shares)
        if self.rounds:
            variances = variances + misfits**2
        else:
            variances = variances * (1 + 20 * levels.backgrounds[band] / levels.powers[band])
        self.misfits[band] = misfits
        slopes = np.hstack([self.by_channel, own[1] * self.by_aim, by_own])
        return slopes * shares[:, None], misfits, 1 / variances


def _reflectance(model: _Model, wall: int) -> Reflectance:
    rows, meets = model.reflections[:, wall], model.levels.bounces[:, wall] > 0
    variances = np.linalg.solve(model.precision, np.eye(len(model.values))[:, rows])[
        rows
    ].diagonal()
    positions = max(len(np.unique(model.levels.sources[meets])), 1)
    sigmas = np.sqrt(variances + PATCH_DB**2 / positions)
    known = model.usable & (sigmas < LARGEST_SIGMA_DB)
    factors = 10 ** (model.values[rows].clip(-60, 0) / 20)  # no wall returns more than it gets
    single = model.misfits[model.usable][:, meets & (model.orders == 1)]
    spread_db = None
    if known.any() and single.shape[1] > 1:
        spread_db = round(float(np.ptp(np.percentile(single.mean(axis=0), [25, 75]))), 1)

    def where_known(values: Floats, decimals: int) -> tuple[float | None, ...]:
        pairs = zip(values.round(decimals).tolist(), known, strict=True)
        return tuple(value if is_known else None for value, is_known in pairs)

    return Reflectance(
        BANDS, where_known(factors, 3), where_known(sigmas, 1), spread_db, single.shape[1]
    )


def _db(powers: Floats) -> Floats:
    return 10 * np.log10(powers)
