"""Long recordings of someone who walks about and claps, as one take for each clap."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from roomgeom.echoes.claps import Claps, find_claps
from roomgeom.echoes.raw import (
    CHANNELS_TRIED,
    LONGEST_RISE,
    LOWEST_BAND,
    SUSTAINED_SECONDS,
    is_voiced,
    loudest_first,
    rise_seconds,
    stray_share,
)
from roomgeom.errors import InputError
from roomgeom.io.audio.samples import pick_channels
from roomgeom.io.inputs import Inputs, open_inputs
from roomgeom.measurement import Responses
from roomgeom.quantities.units import counted, listed

# Of the energy: what is worth a warning, and a refusal. The measured rooms have under 0.01.
STRAY_SHARE, SPEECH_SHARE = 0.08, 0.25
SLOWEST_RISE = 0.045  # s; the measured rooms take 0.02, and a decay without direct sound 0.03
FEWEST_CLAPS, SHORTEST_WALK = 3, 2.0  # claps and seconds; less may be one response and its echoes


def split_claps(
    inputs: Any, *, rate: float | None, channels: str | Sequence[int] | None
) -> tuple[Inputs, list[str]]:
    """A take of the `channels` for each clap on them, and how many each recording gave."""
    takes, remarks, empty = [], [], []
    recordings = open_inputs(inputs, rate=rate)
    for row, whole in enumerate(recordings):
        if not isinstance(whole, Responses):
            raise InputError(f"{whole.name} holds arrival times, so it has no claps to find.")
        picked = pick_channels(whole.name, len(whole.samples), channels)
        claps = find_claps(whole.samples if channels is None else whole.samples[picked], whole.rate)
        if not claps.spans:
            empty.append(whole.name)
        for span in claps.spans:
            start = whole.start + span.start / whole.rate
            name, samples = f"{whole.name} at {start:.1f} s", whole.samples[:, span].copy()
            takes.append((row, Responses(samples, whole.rate, start, name)))
        others = f", and left out {counted(claps.rejected, 'double, dull or faint sound')}"
        used = f"Used {counted(len(claps.spans), 'clap')} of {Path(whole.name).name}"
        remarks += [*whole.warnings, f"{used}{others if claps.rejected else ''}."]
    if not takes:
        raise InputError(
            f"No clean clap was found in {listed(empty)}. Clap loudly, once at each place, and "
            "keep still and silent for a second before and after."
        )
    return recordings.excerpts(takes, channels), remarks


def checked_as_one_sound(take: Responses) -> Responses:
    """A take that was given as one response, with a warning if it holds other sounds too.

    If even its loudest sound is no impulse, it is refused.
    """
    live, rate = loudest_first(take.samples)[:CHANNELS_TRIED], take.rate
    if take.samples.shape[1] < SUSTAINED_SECONDS * rate or rate < 4 * LOWEST_BAND:
        return take
    judged = [(*found, row) for row in live if (found := stray_share(take.samples[row], rate))]
    if not judged:
        return take
    share, loudest, row = min(judged)
    is_pitched = share < STRAY_SHARE and is_voiced(take.samples[row], rate, loudest)
    if is_pitched or (share < STRAY_SHARE and rise_seconds(take.samples[row], rate) > SLOWEST_RISE):
        warning = (
            f"{take.name} swells{' and has a pitch' if is_pitched else ''}, as a word or a note "
            "does. If it is one, it is not an impulse response, and nothing found in it can be "
            "trusted."
        )
        return replace(take, warnings=(*take.warnings, warning))
    if share < STRAY_SHARE and take.samples.shape[1] < SHORTEST_WALK * rate:
        return take
    claps = find_claps(take.samples, rate)
    if len(claps.spans) >= FEWEST_CLAPS and (share < STRAY_SHARE or _are_most(take, claps)):
        warning = (
            f"{take.name} seems to hold {len(claps.spans)} claps, but was read as one response. "
            "Give --claps to use each of them."
        )
    elif share < STRAY_SHARE:
        return take
    elif share < SPEECH_SHARE or any(
        0 <= loudest - span.start < LONGEST_RISE * rate for span in claps.spans
    ):
        warning = (
            f"{take.name} holds other loud sounds beside the one at "
            f"{take.start + loudest / rate:.1f} s. If it is speech or music, it is not an impulse "
            "response, and nothing found in it can be trusted."
        )
    else:
        raise InputError(
            f"{take.name} is not an impulse response: its sound goes on, as speech or music does, "
            "where a response comes once and dies away. Record a sweep or a clap. If this is the "
            "recording of a file, give that with --sweep."
        )
    return replace(take, warnings=(*take.warnings, warning))


def _are_most(take: Responses, claps: Claps) -> bool:
    """Whether the claps are a good part of the sound, as the hard consonants of speech are not."""
    changes = np.diff(take.samples[loudest_first(take.samples)[0]]) ** 2
    length = round(LONGEST_RISE * take.rate)
    in_claps = sum(changes[span][:length].sum() for span in claps.spans)
    return bool(in_claps > SPEECH_SHARE * changes.sum())
