"""roomgeom sweep"""

from pathlib import Path
from typing import Annotated

import typer

from roomgeom.cli.options import given_options
from roomgeom.errors import InputError

NOT_FOR_A_WALK = ("low", "high", "twice")


def run(
    context: typer.Context,
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The WAV file to write. For a walk, signal.wav."
        ),
    ] = Path("sweep.wav"),
    walk: Annotated[
        bool,
        typer.Option("--walk", help="The stereo signal to play while you walk round with a phone."),
    ] = False,
    duration: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", help="Doubling it gains 3 dB over the noise. For a walk, 80."
        ),
    ] = 5.0,
    rate: Annotated[int, typer.Option(metavar="HZ", help="Samples per second.")] = 48_000,
    low: Annotated[float, typer.Option(metavar="HZ", help="Where the sweep starts.")] = 40.0,
    high: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="Where it ends: 22000, or less if the rate is low."),
    ] = None,
    twice: Annotated[
        bool,
        typer.Option(
            "--twice",
            help="Repeat the sweep, so that drift between the clocks of player and recorder can "
            "be measured. Use it if they are different devices.",
        ),
    ] = False,
) -> None:
    """Write a sweep to play through the loudspeaker, or the signal for a walk."""
    if walk:
        return _write_walk(context, output, duration, rate)

    from roomgeom.echoes.sweep import exponential_sweep
    from roomgeom.io.audio.channels import write_audio
    from roomgeom.io.ownership import refuse_replacing

    if "output" not in given_options(context):
        refuse_replacing([output])
    sweep = exponential_sweep(duration=duration, rate=rate, low=low, high=high, twice=twice)
    write_audio(output, sweep.samples, sweep.rate)
    print(
        f"Wrote {output}. Play it through one loudspeaker, quietly at first, while all the\n"
        "microphones record on one device. Keep the file: reconstruct needs it as --sweep."
    )
    return None


def _write_walk(context: typer.Context, output: Path, duration: float, rate: int) -> None:
    from roomgeom.io.audio.channels import write_audio
    from roomgeom.io.ownership import refuse_replacing
    from roomgeom.walk.signal import INSTRUCTIONS, RATE, SIGNAL_FILE, walk_signal

    given = given_options(context)
    if rate != RATE or given.intersection(NOT_FOR_A_WALK):
        raise InputError("Of a walk's signal only --duration can be set. Leave out the others.")
    signal = walk_signal(duration) if "duration" in given else walk_signal()
    if "output" not in given:
        output = Path(SIGNAL_FILE)
        refuse_replacing([output])
    write_audio(output, signal.samples, signal.rate)
    print(
        f"Wrote {output}. Start the phone's recorder, and play the file in stereo, as loud as a\n"
        f"raised voice. Keep the file: reconstruct needs it as --walk.\n\n{INSTRUCTIONS}"
    )
