"""Long recordings of someone who walks about and claps, as one take for each clap."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from roomgeom.echoes.claps import find_claps
from roomgeom.errors import InputError
from roomgeom.io.audio.samples import pick_channels
from roomgeom.io.inputs import open_inputs
from roomgeom.measurement import Responses
from roomgeom.quantities.units import counted

FEWEST_CLAPS, SHORTEST_WALK = 3, 2.0  # claps and seconds; less may be one response and its echoes


def split_claps(
    inputs: Any, *, rate: float | None, channels: str | Sequence[int] | None
) -> tuple[list[Responses], list[str]]:
    """A take of all tracks for each clap on the `channels`, and how many each recording gave."""
    takes, remarks = [], []
    for whole in open_inputs(inputs, rate=rate):
        if not isinstance(whole, Responses):
            raise InputError(f"{whole.name} holds arrival times, so it has no claps to find.")
        picked = pick_channels(whole.name, len(whole.samples), channels)
        claps = find_claps(whole.samples if channels is None else whole.samples[picked], whole.rate)
        if not claps.spans:
            raise InputError(
                f"No clean clap was found in {whole.name}. Clap loudly, once at each place, and "
                "keep still and silent for a second before and after."
            )
        for span in claps.spans:
            start = whole.start + span.start / whole.rate
            name, samples = f"{whole.name} at {start:.1f} s", whole.samples[:, span].copy()
            takes.append(Responses(samples, whole.rate, start, name))
        others = f", and left out {counted(claps.rejected, 'double, dull or faint sound')}"
        used = f"Used {counted(len(claps.spans), 'clap')} of {Path(whole.name).name}"
        remarks += [*whole.warnings, f"{used}{others * bool(claps.rejected)}."]
    return takes, remarks


def with_hint_of_claps(take: Responses) -> Responses:
    """A take that was given as one response, with a warning if it holds several claps."""
    if take.samples.shape[1] < SHORTEST_WALK * take.rate:
        return take
    if (count := len(find_claps(take.samples, take.rate).spans)) < FEWEST_CLAPS:
        return take
    hint = (
        f"{take.name} seems to hold {count} claps, but was read as one response. "
        "Give --claps to use each of them."
    )
    return replace(take, warnings=(*take.warnings, hint))
