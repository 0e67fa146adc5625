"""Simulate the example measurements in recordings/: python -m scripts.manual.recordings"""

from pathlib import Path

from roomgeom.io.scene import write_scene
from roomgeom.simulation import FURNISHED, Scene, l_shape, simulate

RECORDINGS = Path(__file__).resolve().parents[2] / "recordings"


def shoebox() -> Scene:
    """The ideal case: one position, a perfect loudspeaker and an empty box."""
    return simulate((5.6, 4.2, 2.7), microphones=6, duration=0.1)


def studio() -> Scene:
    """A furnished box with a carpet, measured with a small monitor and a tape."""
    return simulate(
        (6.4, 4.8, 2.9),
        microphones=8,
        sources=3,
        absorption={"floor": 0.35, "ceiling": 0.25, "wall 2": 0.4, "others": 0.15},
        latency=0.0042,
        temperature=22,
        realism=FURNISHED,
    )


def l_room() -> Scene:
    """An L, with the array where the wings meet and the loudspeaker taken into each."""
    microphones = simulate((3, 3, 2.7), microphones=8, order=0).microphones
    microphones += [2.1, 1.9, 1.35] - microphones.mean(axis=0)
    sources = [
        [5.7, 1.3, 1.1],
        [6.4, 2.8, 1.7],
        [1.1, 5.4, 1.5],
        [3.4, 5.3, 0.9],
        [3.9, 0.9, 1.9],
        [0.8, 3.4, 0.8],
    ]
    return simulate(l_shape(7.6, 6.4, 2.7), microphones, sources, latency=0.003, duration=0.1)


if __name__ == "__main__":
    for name, build in {"shoebox": shoebox, "studio": studio, "l-room": l_room}.items():
        write_scene(build(), RECORDINGS / name)
        print(f"Wrote {RECORDINGS / name}")
