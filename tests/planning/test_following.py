"""Following the advice in a simulated room."""

import numpy as np

from roomgeom.simulation import Realism, simulate
from roomgeom.simulation.scoring import score
from tests.scenes import solved

SIZE = (6.0, 4.2, 2.7)
MICROPHONES = np.array([2.0, 2.0, 1.3]) + np.random.default_rng(0).uniform(-0.5, 0.5, (6, 3))


def measured(sources, aims):
    """A beaming loudspeaker, and a soft wall at x = 6."""
    realism, soft = Realism(beaming=True, scattering=0.3), {"wall 2": 0.86}
    return simulate(
        SIZE, MICROPHONES, sources, aims=aims, absorption=soft, order=5, realism=realism
    )


def test_the_next_position_finds_the_wall_behind_the_loudspeaker():
    place, aim = [4.0, 3.0, 1.2], [-1.0, 0.0, 0.0]
    first = solved(measured([place], [aim]))
    assert not first.closed
    advice = first.next_position
    scene = measured([place, advice.position], [aim, advice.aim])
    second = solved(scene)
    assert second.closed
    assert score(second, scene).exact
