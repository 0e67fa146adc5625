"""roomgeom sweep"""

from pathlib import Path
from typing import Annotated

import typer


def run(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The WAV file to write.")
    ] = Path("sweep.wav"),
    duration: Annotated[
        float, typer.Option(metavar="SECONDS", help="Doubling it gains 3 dB over the noise.")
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
    """Write an exponential sweep to play through the loudspeaker."""
    from roomgeom.echoes.sweep import exponential_sweep
    from roomgeom.io.audio.channels import write_audio

    sweep = exponential_sweep(duration=duration, rate=rate, low=low, high=high, twice=twice)
    write_audio(output, sweep.samples, sweep.rate)
    print(
        f"Wrote {output}. Play it through one loudspeaker, quietly at first, while all the\n"
        "microphones record on one device. Keep the file: reconstruct needs it as --sweep."
    )
