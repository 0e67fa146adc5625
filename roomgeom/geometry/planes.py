"""Planes ``normal @ x == offset``, and mirror images in them."""

import numpy as np

from roomgeom.arrays import Floats, unit

_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def mirror(points: Floats, normal: Floats, offset: Floats | float) -> Floats:
    """Mirror (..., 3) points in planes. Leading axes broadcast.

    >>> mirror(np.array([1.0, 2.0, 1.0]), np.array([0.0, 0.0, 1.0]), 3.0)
    array([1., 2., 5.])
    """
    clearance = offset - np.sum(points * normal, axis=-1)
    return points + 2 * np.asarray(clearance)[..., None] * normal


def bisector(source: Floats, images: Floats) -> tuple[Floats, Floats]:
    """Normals and offsets of the planes that mirror `source` onto (..., 3) `images`."""
    normals = unit(images - source)
    return normals, np.sum(normals * (images + source), axis=-1) / 2


def offsets_for_range(normals: Floats, source: Floats, distances: Floats | float) -> Floats:
    """Offsets at which planes with (..., 3) normals mirror `source` to `distances` from the origin.

    >>> float(offsets_for_range(np.array([0.0, 0.0, 1.0]), np.array([3.0, 0.0, 1.0]), 5.0))
    2.5
    """
    along = normals @ source
    return np.asarray(along + np.sqrt(np.maximum(along**2 + distances**2 - source @ source, 0))) / 2


def tangents(normals: Floats) -> Floats:
    """(..., 2, 3) unit vectors that make a right-handed frame with each (..., 3) normal."""
    axis = np.abs(normals).argmin(axis=-1)[..., None] == np.arange(3)
    first = unit(axis - np.sum(axis * normals, -1, keepdims=True) * normals)
    # np.cross spends far longer on its set-up than on arrays as small as these.
    second = normals[..., _NEXT] * first[..., _LAST] - normals[..., _LAST] * first[..., _NEXT]
    return np.stack([first, second], axis=-2)


def path_points(source: Floats, microphone: Floats, normals: Floats, offsets: Floats) -> Floats:
    """The corners of the path that meets k planes in order: source, k bounces, microphone.

    Returns a (k + 2, 3) array.
    """
    images = [source]
    for normal, offset in zip(normals, offsets, strict=True):
        images.append(mirror(images[-1], normal, offset))
    points = [microphone]
    for image, normal, offset in zip(images[:0:-1], normals[::-1], offsets[::-1], strict=True):
        towards = image - points[-1]
        points.append(points[-1] + towards * (offset - normal @ points[-1]) / (normal @ towards))
    return np.array([source, *points[::-1]])


def bounce_points(sources: Floats, microphone: Floats, normal: Floats, offset: float) -> Floats:
    """Where sound from each of (n, 3) sources meets one plane on its way to a microphone."""
    towards = mirror(sources, normal, offset) - microphone
    return microphone + towards * ((offset - normal @ microphone) / (towards @ normal))[:, None]
