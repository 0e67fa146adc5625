"""roomgeom deconvolve"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roomgeom.cli import options
from roomgeom.cli.terminal import print_table, progress, warn
from roomgeom.errors import InputError

if TYPE_CHECKING:
    from roomgeom.measurement import Responses

HIGHEST_DECAY, SHORTEST_DECAY = 11_000.0, 0.7  # Hz and s: what decay times commonly need
LONGEST_SILENCE = 10.0  # s written before a response, to keep the recording's clock


def run(
    recordings: Annotated[
        list[Path],
        typer.Argument(
            metavar="RECORDING...",
            help="One per loudspeaker position: a multichannel file or a folder of mono files.",
        ),
    ],
    sweep: Annotated[Path, typer.Option(metavar="FILE", help="The file that was played.")],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="PATH", help="A folder, or for one position a WAV file."
        ),
    ],
    loopback: options.Loopback = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    duration: Annotated[
        float, typer.Option(metavar="SECONDS", help="How much to keep after the largest peak.")
    ] = 1.0,
) -> None:
    """Turn recordings of a sweep into impulse responses."""
    import numpy as np

    from roomgeom.intake.statement import Statement
    from roomgeom.intake.takes import open_takes
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.audio.channels import write_audio
    from roomgeom.io.names import expand_patterns
    from roomgeom.io.ownership import refuse_replacing
    from roomgeom.measurement import Responses

    recordings = expand_patterns(recordings)
    statement = Statement(sweep=sweep, loopback=loopback, channels=channels, rate=rate)
    takes = open_takes(recordings, statement)
    paths = _output_paths(recordings, len(takes), output)
    refuse_overwriting(paths, [*recordings, sweep])
    refuse_replacing(path for path in paths if path != output)
    # Takes may come in another order than they were named: take2 before take10.
    named = (
        dict(zip(map(str, recordings), paths, strict=True)) if len(paths) == len(recordings) else {}
    )
    rows, warnings = [], []
    with progress() as report:
        for done, (responses, _) in enumerate(
            takes.read("deconvolving", report, duration=duration)
        ):
            assert isinstance(responses, Responses)  # with a sweep, arrival times are refused
            path = named.get(responses.name, paths[done])
            samples, start = responses.samples, responses.start
            if 0 <= start <= LONGEST_SILENCE:
                samples, start = np.pad(samples, [(0, 0), (round(start * responses.rate), 0)]), 0.0
            else:
                warnings.append(
                    f"{path} starts at {start:.6f} s of {responses.name}. "
                    "Subtract that from any --latency that you give."
                )
            write_audio(path, samples, responses.rate)
            peak = np.abs(samples).max(axis=0).argmax() / responses.rate
            rows.append([path, len(samples), f"{1000 * peak:.1f}"])
            warnings += [*responses.warnings, *_cut_short(responses, duration)]
            warnings += [
                f"Channel {channel + 1} of {path} clipped while it was recorded. "
                "Measure again more quietly, or leave it out."
                for channel in responses.clipped
            ]
    print_table(["written", "channels", "largest peak (ms)"], rows)
    warn([*takes.remarks, *warnings])


def _cut_short(responses: "Responses", duration: float) -> list[str]:
    """The file will not show that its treble ends sooner than its bass."""
    coverage = responses.coverage
    if coverage is None or coverage.hertz is None or coverage.seconds is None:
        return []
    seconds = coverage.seconds[(coverage.hertz > coverage.low) & (coverage.hertz < HIGHEST_DECAY)]
    if seconds.min(initial=duration) >= min(duration, SHORTEST_DECAY):
        return []
    return [
        f"The recording ends too soon after the sweep in {responses.name}, so the treble's decay "
        "is cut short. For decay times, give the recording itself to acoustics, with --sweep."
    ]


def _output_paths(recordings: list[Path], count: int, output: Path) -> list[Path]:
    from roomgeom.io.audio.formats import AUDIO_SUFFIXES
    from roomgeom.io.scene import position_paths

    if output.suffix.lower() in AUDIO_SUFFIXES:
        if count > 1:
            raise InputError(f"There are {count} positions, so -o must be a folder, not {output}.")
        return [output]
    stems = [path.resolve().stem for path in recordings]
    if len({stem.casefold() for stem in stems}) == len(stems) == count:
        return [output / f"{stem}.wav" for stem in stems]
    return position_paths(output, count)
