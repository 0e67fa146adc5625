"""The steps from a file to walls, one by one. `reconstruct` runs the same code."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.acoustics.channels import source_row
from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import weigh_peaks
from roomgeom.errors import InputError
from roomgeom.geometry.paths import MAX_ORDER
from roomgeom.geometry.planes import bisector
from roomgeom.geometry.room_paths import NO_WALL, image_points, visible_paths
from roomgeom.intake.arrivals import find_arrivals
from roomgeom.intake.statement import Statement
from roomgeom.intake.survey import stated_positions, survey_takes
from roomgeom.intake.takes import open_takes
from roomgeom.io.atomic import PathLike
from roomgeom.io.tables.positions import as_real_array
from roomgeom.measurement import Arrivals, Responses
from roomgeom.progress import quiet
from roomgeom.result import Room
from roomgeom.sorting.images import Receivers
from roomgeom.sorting.sources import ImageSource, sorted_sources
from roomgeom.walls.survey import locate_sources, reconcile


def load_responses(
    inputs: Any,
    *,
    rate: float | None = None,
    sweep: PathLike | Responses | None = None,
    loopback: int | None = None,
    channels: str | Sequence[int] | None = None,
) -> list[Responses]:
    """Read, check and deconvolve recordings, and give the responses of each loudspeaker position.

    The parameters are those of `reconstruct`.
    """
    takes = open_takes(inputs, Statement.among(locals()))
    found = []
    for take, _ in takes.read("reading"):
        if not isinstance(take, Responses):
            raise InputError(f"{take.name} holds arrival times. Read it with detect_arrivals.")
        found.append(replace(take, warnings=(*takes.remarks, *take.warnings)))
    return found


def detect_arrivals(responses: Any, *, rate: float | None = None) -> Arrivals:
    """Time the direct sound and each later peak of one loudspeaker position.

    Peaks are kept down to the noise, since a weak echo counts when the microphones agree on it.
    Dead and clipped channels are left empty, with a warning.

    Parameters
    ----------
    responses : Responses, path or (microphones, time) array
        A table of arrival times is read as it stands.
    rate : float, optional
        Samples per second, for an array.
    """
    takes = open_takes(responses, Statement(rate=rate))
    _check_one_position(len(takes))
    return find_arrivals(takes).takes[0]


def sort_echoes(
    arrivals: Arrivals | PathLike,
    microphones: PathLike | ArrayLike,
    *,
    latency: str | float | None = None,
    speed_of_sound: float | None = None,
) -> list[ImageSource]:
    """Find the sets of peaks, one from each microphone, that come from one point.

    Peaks are combined only within the windows that the microphones' distances allow, and each
    point is multilaterated by minimising its s-stress.

    Parameters
    ----------
    arrivals : Arrivals or path
        Of one loudspeaker position.
    microphones : path or (microphones, 3) array_like
        Four or more. A flat array gives each image with its mirror twin.
    latency : str or float, optional
        When the sound left: "3.5ms", or seconds. Left out, it comes from the curvature of the
        direct sound's wavefront, which a small array measures poorly.
    speed_of_sound : float, optional
        In m/s. That of 20 degrees Celsius by default.

    Returns
    -------
    list of ImageSource
        The loudspeaker itself, then up to 60 images of any order, the likeliest first. Towards
        the end, many are peaks that agree by chance.

    Warns
    -----
    UserWarning
        If the direct sound contradicts the latency, which is then estimated.

    References
    ----------
    Dokmanić, Parhizkar, Ranieri and Vetterli (2015), Algorithm 6.
    """
    takes = open_takes(arrivals, Statement(latency=latency, speed_of_sound=speed_of_sound))
    _check_one_position(len(takes))
    positions = stated_positions(microphones, None, None)
    measurement = survey_takes(takes, positions, None, from_distances=False, progress=quiet)
    peaks = weigh_peaks(measurement.arrivals, measurement.survey.nominal_speed)
    survey, doubts = reconcile(measurement.survey, peaks)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    (source,), centre = locate_sources(survey, peaks), survey.microphones.mean(axis=0)
    departures = np.full(len(survey.microphones), source.departure)
    receivers = Receivers(0, survey.microphones - centre, departures)
    return sorted_sources(peaks, receivers, source.point, centre)


def wall_of_image(
    source: ImageSource | ArrayLike, image: ImageSource | ArrayLike
) -> tuple[Floats, float]:
    """The normal and the offset of the plane that mirrors a loudspeaker onto an image source.

    It is a wall only if the image is of first order.

    >>> wall_of_image([1, 2, 1], [1, 2, 5])
    (array([0., 0., 1.]), 3.0)
    """
    start, end = _point("source", source), _point("image", image)
    if np.array_equal(start, end):
        raise InputError("The image is the loudspeaker itself, so no wall lies between them.")
    normal, offset = bisector(start, end)
    return normal, float(offset)


def image_sources(
    room: Room, *, source: int | str = 0, order: int = 1
) -> dict[tuple[str, ...], Floats]:
    """The image sources that a room's microphones can see, by the walls that the sound meets.

    Parameters
    ----------
    room : Room
        A result, or a plan with microphones and sources.
    source : int or str
        A loudspeaker position, by its row (from 0) or its name.
    order : int
        The most bounces, from 1 to 3. Two walls at a right angle give one point in either
        sequence, and each sequence that reaches a microphone is listed.
    """
    if order not in range(1, MAX_ORDER + 1):
        raise InputError(f"The order must be from 1 to {MAX_ORDER}, and not {order}.")
    if not len(room.microphones) or not len(room.sources):
        raise InputError("Image sources need a plan's microphones and sources: see load_room.")
    position = room.sources[source_row(room, source)]
    paths = visible_paths(room, position, room.microphones)
    paths = paths.where((paths.orders > 0) & (paths.orders <= order))
    return {
        tuple(room.walls[wall].name for wall in walls if wall != NO_WALL): point
        for walls, point in zip(paths.walls, image_points(room, position, paths), strict=True)
    }


def _check_one_position(count: int) -> None:
    if count != 1:
        raise InputError(f"The input holds {count} loudspeaker positions. Give one at a time.")


def _point(name: str, given: ImageSource | ArrayLike) -> Floats:
    point = given.position if isinstance(given, ImageSource) else as_real_array(name, given)
    if point.shape != (3,) or not np.isfinite(point).all():
        raise InputError(f"The {name} must be an ImageSource, or three finite coordinates.")
    return point
