"""What a moving phone records of a stereo pair. Each path is a delay that changes as it moves."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.errors import InputError
from roomgeom.measurement import Responses
from roomgeom.numerics.compiled import kernel
from roomgeom.quantities.air import ROOM_CELSIUS, speed_at
from roomgeom.simulation import emitters
from roomgeom.simulation.enclosure import Enclosure, out_of_square, shoebox
from roomgeom.simulation.faces import Face, Scenery, scenery_of
from roomgeom.simulation.furniture import furnished_faces
from roomgeom.simulation.materials import BANDS, Absorption, reflection_factors, through_air
from roomgeom.simulation.realism import IDEAL, Realism, ringing_filter
from roomgeom.simulation.rendering import PEAK, RECORDING_SNR, add_noise
from roomgeom.simulation.scene import check_ranges, finishes_of
from roomgeom.simulation.traced import Source
from roomgeom.simulation.tracing import image_sources, trace
from roomgeom.simulation.walker import STEP, Walker, speaker_frame, wander

ORDER, MOST_PATHS = 3, 80
TRACE_SECONDS = 0.5  # between two tracings; the image sources stay where they are meanwhile
OVERSAMPLING = 4  # so that a line between two samples serves for the signal
LEAD_SECONDS, TRAIL_SECONDS = 1.5, 0.5  # recorded before the signal and after it
TAIL_SECONDS, TAIL_ONSET = 0.5, 0.03  # of the diffuse tail, and the time in which it builds up
WOOFER_HERTZ, TWEETER_HERTZ = 1000.0, 8000.0  # the bands whose gains stand for each driver's
USUAL_WALKER = Walker()


@dataclass(frozen=True, eq=False)
class WalkScene:
    """A simulated walk and its truth, in the frame of the left loudspeaker's middle.

    Attributes
    ----------
    recording : Responses
        With one channel.
    path : (n, 4) array
        Seconds in the recording, x, y and z.
    sources : (2, 3) array
        The tweeters, left and right.
    room : Enclosure
    faces : tuple of Face
        The flat sides of the furniture and the windows.
    speed_of_sound : float
    """

    recording: Responses
    path: Floats
    sources: Floats
    room: Enclosure
    faces: tuple[Face, ...]
    speed_of_sound: float


def simulate_walk(
    signal: Responses,
    room: Enclosure | tuple[float, float, float] = (6.2, 4.6, 2.8),
    walker: Walker = USUAL_WALKER,
    *,
    absorption: Absorption = None,
    snr: float | None = RECORDING_SNR,
    temperature: float = ROOM_CELSIUS,
    realism: Realism = IDEAL,
    seed: int = 0,
) -> WalkScene:
    """Simulate a phone that is carried round a room while a stereo `signal` plays.

    The loudspeakers stand before wall 1. `walker` says how the walk is made, `snr` is in decibels
    below the recording's RMS, and the rest is as for `simulate`. The walker's body is left out.
    """
    from scipy.signal import oaconvolve, sosfilt

    if len(signal.samples) != 2:
        raise InputError(f"{signal.name} is not stereo. Write one with `roomgeom sweep --walk`.")
    check_ranges(
        snr=(snr or 0, -100, 300), temperature=(temperature, -50, 100), seed=(seed, 0, np.inf)
    )
    building, finishing, walking, arranging, voicing, noise = np.random.default_rng(seed).spawn(6)
    room = room if isinstance(room, Enclosure) else shoebox(*room)
    room = out_of_square(room, realism.skew_degrees, building)
    finishes, reflection = finishes_of(room, absorption, realism, finishing)
    if reflection is None:
        reflection = np.array([reflection_factors(finish) for finish in finishes])
    rate, speed, frame = signal.rate, speed_at(temperature), speaker_frame(room, walker)
    path = wander(frame.room(room), walker, signal.samples.shape[1] / rate, walking)
    path, pair = (
        points @ frame.axes + frame.origin
        for points in (path, np.outer([0, 1], [walker.spacing, 0, 0]))
    )
    solids = realism.solid_furniture, realism.windows
    faces = furnished_faces(room, *solids, path[:: round(1 / STEP)], pair, arranging)
    scenery = scenery_of(room, reflection, faces)

    has_drivers = realism.two_way or realism.beaming
    emitter = emitters.two_way_loudspeaker(rate, voicing) if has_drivers else emitters.POINT
    heard = np.zeros(signal.samples.shape[1] + round(TRAIL_SECONDS * rate))
    for played, position in zip(signal.samples, pair, strict=True):
        source = Source(emitter, position, -frame.axes[1])
        _add_specular(heard, played, rate, scenery, source, path, speed, realism.scattering)
        if realism.scattering:
            tail = oaconvolve(played, _tail(room, reflection, source, rate, speed, noise))
            heard[: len(tail)] += tail[: len(heard)]
    if realism.ringing:
        heard = sosfilt(ringing_filter(rate, voicing, crossover=not has_drivers), heard)

    heard = _on_own_clock(np.pad(heard, (round(LEAD_SECONDS * rate), 0)), walker.drift)
    heard = add_noise(heard, float(heard.std()), snr, noise)
    middle = np.mean([driver.height for driver in emitter]) * frame.axes[2]
    frame = replace(frame, origin=frame.origin + middle)
    times = (LEAD_SECONDS + STEP * np.arange(len(path))) * (1 + walker.drift)
    return WalkScene(
        Responses(PEAK * heard[None] / (np.abs(heard).max() or 1.0), rate, name="the walk"),
        np.c_[times, frame.points(path)][::10], frame.points(pair), frame.room(room),
        tuple(map(frame.face, faces)), speed,
    )  # fmt: skip


def _add_specular(
    heard: Floats, played: Floats, rate: float, scenery: Scenery, source: Source, path: Floats,
    speed: float, scattering: float,
) -> None:  # fmt: skip
    from scipy.signal import oaconvolve, resample_poly

    levels, span = image_sources(scenery, source.position, ORDER), round(TRACE_SECONDS * rate)
    in_samples = path * rate / speed
    bands = np.searchsorted(BANDS, [WOOFER_HERTZ, TWEETER_HERTZ])
    for first in range(0, len(played), span):
        microphone = path[round((first + span / 2) / rate / STEP)]
        paths, _ = trace(scenery, levels, microphone, scattering=scattering, speed=speed)
        gains = paths.gains * through_air(paths.lengths) * paths.lengths[:, None]
        kept = np.argsort(-np.abs(paths.gains[:, bands[0]]), kind="stable")[:MOST_PATHS]
        for driver, band in zip(source.emitter, bands, strict=False):
            lengths = paths.lengths - driver.height * paths.departures[:, 2]
            images = (microphone + paths.arrivals * lengths[:, None]) * rate / speed
            radiated = (gains * driver.gains(paths.departures @ source.axis))[:, band]
            sound = oaconvolve(np.pad(played[first : first + span], 32), driver.pulse)
            fine = resample_poly(sound, OVERSAMPLING, 1)
            for start, stop in _sounding(fine):
                _add_delayed(
                    heard, fine[start:stop], first - 32 + start / OVERSAMPLING, images[kept],
                    radiated[kept] * rate / speed, in_samples, STEP * rate,
                )  # fmt: skip


def _sounding(samples: Floats) -> list[tuple[int, int]]:
    """Short stretches that hold all of a signal's sound. A walk's is mostly silence."""
    block = 512
    starts = np.arange(0, len(samples), block)
    loud = np.maximum.reduceat(np.abs(samples), starts) > 1e-6
    return [(start, start + block + 1) for start in starts[loud].tolist()]


@kernel
def _add_delayed(
    heard: Floats, sound: Floats, departure: float, images: Floats, gains: Floats, path: Floats,
    step: float,
) -> None:  # fmt: skip
    """Add a short, oversampled sound by way of each image. Lengths and times are in samples."""
    duration = (len(sound) - 1) / OVERSAMPLING
    for image in range(len(images)):
        flight = _distance(images, image, path, departure / step)
        begins = departure + _distance(images, image, path, (departure + flight) / step)
        later = departure + duration
        ends = later + _distance(images, image, path, (later + flight) / step)
        gain, doppler = gains[image] / flight, OVERSAMPLING * duration / (ends - begins)
        for sample in range(max(int(np.ceil(begins)), 0), min(int(np.ceil(ends)), len(heard))):
            place = (sample - begins) * doppler
            row = min(int(place), len(sound) - 2)
            heard[sample] += gain * (sound[row] + (place - row) * (sound[row + 1] - sound[row]))


@kernel
def _distance(images: Floats, image: int, path: Floats, moment: float) -> float:
    row, squared = min(max(int(moment), 0), len(path) - 2), 0.0
    for axis in range(3):
        place = path[row, axis] + (moment - row) * (path[row + 1, axis] - path[row, axis])
        squared += (images[image, axis] - place) ** 2
    return float(np.sqrt(squared))


def _tail(
    room: Enclosure, reflection: Floats, source: Source, rate: float, speed: float,
    rng: np.random.Generator,
) -> Floats:  # fmt: skip
    """Noise with the decay and the level of Eyring's diffuse field, in each band."""
    seconds = np.arange(round(TAIL_SECONDS * rate)) / rate
    kept = room.areas @ reflection**2 / room.areas.sum()
    bounces = speed * seconds * room.areas.sum() / (4 * room.volume)
    sphere = unit(rng.normal(size=(500, 3)))
    radiated = np.mean(emitters.directivity(source.emitter, sphere @ source.axis) ** 2, axis=0)
    power = 4 * np.pi * speed / rate / room.volume * radiated[:, None] * kept[:, None] ** bounces
    envelopes = (
        np.sqrt(power) * through_air(speed * seconds).T * -np.expm1(-((seconds / TAIL_ONSET) ** 2))
    )
    octaves = np.log2(np.fft.rfftfreq(len(seconds), 1 / rate) + 1)
    shares = np.array([np.interp(octaves, np.log2(BANDS), row) for row in np.eye(len(BANDS))])
    bands = np.fft.irfft(shares * np.fft.rfft(rng.normal(size=len(seconds))), len(seconds))
    return np.asarray(np.sum(bands * envelopes, axis=0))


def _on_own_clock(samples: Floats, drift: float) -> Floats:
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(len(samples), real=True)
    fine = irfft(rfft(samples.astype(np.float32), size), OVERSAMPLING * size)
    places = OVERSAMPLING * np.arange(len(samples)) / (1 + drift)
    rows = np.minimum(places.astype(int), len(fine) - 2)
    return np.asarray(fine[rows] + (places - rows) * (fine[rows + 1] - fine[rows]), float)
