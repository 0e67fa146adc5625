"""Simulated scenes in the forms that the stages take, and ways to spoil them."""

from dataclasses import replace

import numpy as np

from roomgeom import reconstruct
from roomgeom.geometry.layout import Layout
from roomgeom.intake.arrivals import find_arrivals
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import open_takes


def layout_of(room, corners=()):
    """An Enclosure's layout. `corners` are the pairs of surfaces that jut into it together."""
    solids = np.arange(len(room.offsets))
    for first, second in corners:
        solids[second] = first
    return Layout(room.normals, room.offsets, solids)


def solved(scene, **changes):
    """Reconstruct a scene, told the truth about it except for the `changes`."""
    told = {
        "inputs": scene.responses,
        "microphones": scene.microphones,
        "latency": scene.latency,
        "speed_of_sound": scene.speed_of_sound,
    }
    return reconstruct(**told | changes)


def edited(scene, edit):
    """A scene's responses, with `edit` applied to a copy of each one's samples."""
    return [replace(take, samples=edit(take.samples.copy())) for take in scene.responses]


def warning_with(room, words):
    """The one warning that holds these words."""
    (found,) = [warning for warning in room.warnings if words in warning]
    return found


def detected(inputs, microphones=None, **stated):
    """The arrivals in some recordings, as every command finds them."""
    return find_arrivals(open_takes(inputs, Statement(**stated)), microphones)
