"""roomgeom simulate"""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from roomgeom.cli import options
from roomgeom.cli.terminal import warn
from roomgeom.errors import InputError
from roomgeom.quantities.air import ROOM_CELSIUS
from roomgeom.quantities.units import parse_latency

if TYPE_CHECKING:
    from roomgeom.arrays import Floats
    from roomgeom.simulation import Enclosure, Realism

COUNT_OR_FILE = "COUNT|FILE"
WALK_OPTIONS = {
    *("output", "walk", "room", "plan", "slope", "absorption"),
    *("furnished", "lived_in", "snr", "temperature", "seed"),
}


def run(
    context: typer.Context,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FOLDER", help="Where to write the scene.")
    ],
    room: Annotated[
        str, typer.Option(metavar="LxWxH", help="Length, width and height in metres.")
    ] = "6.2x4.6x2.8",
    plan: Annotated[
        str,
        typer.Option(
            metavar="SHAPE",
            help='box, L, T, or corners in metres such as "0,0 6,0 5,4 0,3". '
            "With corners, --room gives only the height.",
        ),
    ] = "box",
    slope: Annotated[
        str, typer.Option(metavar="X,Y", help="The ceiling's rise per metre along x and y.")
    ] = "0,0",
    mics: Annotated[
        str, typer.Option(metavar=COUNT_OR_FILE, help="Microphones: how many, or their positions.")
    ] = "8",
    sources: Annotated[
        str, typer.Option(metavar=COUNT_OR_FILE, help="Loudspeaker positions, likewise.")
    ] = "1",
    layout: Annotated[
        Literal["cluster", "flat", "scattered", "ring"], typer.Option(help="Of random microphones.")
    ] = "cluster",
    array: Annotated[
        Literal["ambix", "fuma", "tetrahedral", "sphere"] | None,
        typer.Option(
            help="One ambisonic microphone, or so many --mics on a rigid sphere. "
            "A position in --mics is that of its centre."
        ),
    ] = None,
    timing: Annotated[
        Literal["shared", "separate"],
        typer.Option(
            help="separate is one microphone that is carried about: each response starts at its "
            "own peak, and the loudspeaker's positions are taped."
        ),
    ] = "shared",
    array_size: Annotated[
        float | None,
        typer.Option(
            metavar="METRES",
            help="Width of a cluster or a flat array (1.2), a ring (0.2) or a sphere (0.084).",
        ),
    ] = None,
    absorption: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[SURFACE=]SHARE",
            help="0.2 unless given; 1 reflects nothing. Repeat it for single surfaces, "
            "such as ceiling=0.7 or wall2=1. A material may stand for the share: floor=carpet.",
        ),
    ] = None,
    furnished: Annotated[
        bool,
        typer.Option(
            "--furnished",
            help="Add furniture, a diffuse tail, a ringing, beaming loudspeaker and taping error.",
        ),
    ] = False,
    lived_in: Annotated[
        bool,
        typer.Option(
            "--lived-in",
            help="A home: materials, furniture that casts shadows, windows, corners out of "
            "square, and a two-way loudspeaker at a usual height.",
        ),
    ] = False,
    claps: Annotated[
        bool,
        typer.Option("--claps", help="Hand claps, each with its own pulse and latency."),
    ] = False,
    joined: Annotated[
        bool,
        typer.Option("--joined", help="Write the claps as one long recording, with pauses."),
    ] = False,
    aim: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y,Z",
            help="The direction in which the loudspeaker faces: once, or for each position. "
            "Roughly at the microphones unless given.",
        ),
    ] = None,
    rate: Annotated[int, typer.Option(metavar="HZ", help="Samples per second.")] = 48_000,
    duration: Annotated[
        float, typer.Option(metavar="SECONDS", help="Of each response, after the sound left.")
    ] = 0.12,
    snr: Annotated[
        float | None,
        typer.Option(
            metavar="DB",
            help="Noise, below a response's peak (60), or with --sweep below the recording's "
            "RMS (40).",
        ),
    ] = None,
    latency: Annotated[
        str, typer.Option(metavar="TIME", help="Before the sound leaves, such as 3.5ms.")
    ] = "0",
    temperature: options.Temperature = ROOM_CELSIUS,
    sweep: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write raw recordings of this file, played by a distorting loudspeaker.",
        ),
    ] = None,
    walk: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write a phone's recording of this signal, on a walk with one rest.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="Of everything that is random.")] = 0,
) -> None:
    """Simulate a measurement of a room whose walls are known."""
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.audio.channels import read_audio
    from roomgeom.io.names import shell_command
    from roomgeom.io.scene import TABLES, TRUTH, flags, position_paths, write_scene
    from roomgeom.simulation import record, record_claps, simulate
    from roomgeom.simulation.rendering import RECORDING_SNR, RESPONSE_SNR

    if walk is not None:
        if others := sorted(options.given_options(context) - WALK_OPTIONS):
            raise InputError(f"With --walk, leave out --{others[0].replace('_', '-')}.")
        return _simulate_walk(
            output, walk, _enclosure(room, plan, slope), seed=seed,
            absorption=_absorption(absorption or []), snr=RECORDING_SNR if snr is None else snr,
            temperature=ROOM_CELSIUS if temperature is None else temperature,
            realism=_realism(furnished=furnished, lived_in=lived_in, claps=False),
        )  # fmt: skip
    if claps and sweep:
        raise InputError("Hands cannot play a sweep. Give --claps or --sweep, and not both.")
    if joined and not claps:
        raise InputError("Only claps are joined into one recording. Give --claps as well.")
    played = read_audio(sweep) if sweep else None
    if snr is None:
        snr = RECORDING_SNR if played else RESPONSE_SNR
    scene = simulate(
        _enclosure(room, plan, slope),
        _count_or_positions(mics, "microphones"),
        _count_or_positions(sources, "sources"),
        layout=layout,
        array_size=array_size,
        absorption=_absorption(absorption or []),
        rate=rate,
        duration=duration,
        latency=parse_latency(latency, rate),
        temperature=ROOM_CELSIUS if temperature is None else temperature,
        realism=_realism(furnished=furnished, lived_in=lived_in, claps=claps),
        aims=[_numbers(text, 3, "--aim", "1,0,0") for text in aim] if aim else None,
        seed=seed,
        snr=None if played or joined else snr,
        array=array,
        timing=timing,
    )
    recordings = [record_claps(scene.responses, snr=snr, seed=seed)] if joined else scene.responses
    if played:
        recordings = [
            record(responses, played, snr=snr, seed=seed + index)
            for index, responses in enumerate(scene.responses)
        ]
    audio = position_paths(output, len(recordings))
    tables = {key: output / name for key, name in TABLES.items() if key in scene.options}
    refuse_overwriting([*audio, *tables.values(), output / TRUTH], [mics, sources, sweep])
    write_scene(scene, output, recordings=recordings)

    command = ["roomgeom", "reconstruct", *audio, *flags(scene, output)]
    command += ["--sweep", sweep] if sweep else ["--claps"] * joined
    print(
        f"Simulated a room of {scene.volume:.1f} m3 with {len(scene.offsets)} surfaces, "
        f"which {output / TRUTH} lists. To find them:\n"
    )
    print(shell_command(command))
    found = {*output.glob("position*.wav"), *(output / name for name in TABLES.values())}
    warn(
        f"{path} is left from an earlier scene. Delete it before you use the whole folder."
        for path in sorted(found - {*audio, *tables.values()})
        if path.exists() and str(path) not in (mics, sources)
    )
    return None


def _simulate_walk(output: Path, signal: Path, room: "Enclosure", **conditions: Any) -> None:
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.audio.channels import read_audio
    from roomgeom.io.names import shell_command
    from roomgeom.io.scene import TRUTH, WALK, write_walk
    from roomgeom.simulation.walk import simulate_walk

    refuse_overwriting([output / WALK, output / TRUTH], [signal])
    scene = simulate_walk(read_audio(signal), room, **conditions)
    write_walk(scene, output)
    print(
        f"Simulated a walk in a room of {scene.room.volume:.1f} m3, which {output / TRUTH} "
        "describes. To find its walls:\n"
    )
    print(shell_command(["roomgeom", "reconstruct", output / WALK, "--walk", signal]))


def _realism(*, furnished: bool, lived_in: bool, claps: bool) -> "Realism":
    from roomgeom.simulation import FURNISHED, LIVED_IN, Realism

    if furnished and lived_in:
        raise InputError("Give --furnished or --lived-in, and not both.")
    preset = LIVED_IN if lived_in else FURNISHED if furnished else Realism()
    return replace(preset, claps=claps)


def _enclosure(room: str, plan: str, slope: str) -> "Enclosure":
    from roomgeom.simulation import floor_plan, l_shape, shoebox, t_shape

    length, width, height = _numbers(room, 3, "--room", "6.2x4.6x2.8")
    along_x, along_y = _numbers(slope, 2, "--slope", "0.1,0")
    if shape := {"box": shoebox, "l": l_shape, "t": t_shape}.get(plan.lower()):
        corners = shape(length, width, height).corners.tolist()
    else:
        example = 'box, L, T or "0,0 6,0 5,4 0,3"'
        corners = [_numbers(corner, 2, "--plan", example) for corner in plan.split()]
    return floor_plan(corners, height, slope=(along_x, along_y))


def _numbers(text: str, count: int, option: str, example: str) -> list[float]:
    try:
        numbers = [float(part) for part in re.split("[xX,]", text)]
    except ValueError:
        numbers = []
    if len(numbers) != count:
        raise InputError(f"Cannot read '{text}' in {option}. Write it like {example}.")
    return numbers


def _count_or_positions(text: str, role: Literal["microphones", "sources"]) -> "int | Floats":
    from roomgeom.io.tables.positions import read_positions

    return int(text) if text.isdecimal() else read_positions(text, role=role).points


def _absorption(settings: list[str]) -> dict[str, float | str]:
    from roomgeom.simulation.materials import MATERIALS

    example = f"0.3, ceiling=0.7 or floor=carpet. The materials are {', '.join(MATERIALS)}"
    shares: dict[str, float | str] = {}
    for setting in settings:
        surface, _, share = setting.lower().rpartition("=")
        name = re.sub(r"wall\s*", "wall ", surface.strip()) or "others"
        if share.strip() in MATERIALS:
            shares[name] = share.strip()
        else:
            (shares[name],) = _numbers(share, 1, "--absorption", example)
    return shares
