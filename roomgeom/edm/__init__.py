"""Distance geometry in any dimension: points from noisy, incomplete or unlabelled distances.

Points are rows. An EDM holds squared distances, in which NaN is a gap and zero is a distance.
The names in ``__all__`` are the public interface.
"""

from roomgeom.edm.alignment import align
from roomgeom.edm.ambiguity import UndeterminedWarning
from roomgeom.edm.completion import Completion, complete
from roomgeom.edm.matrices import (
    edm_from_gram,
    edm_from_points,
    embedding_dimension,
    gram_from_edm,
    is_edm,
    s_stress,
    stress,
)
from roomgeom.edm.mds import classical_mds
from roomgeom.edm.phase_retrieval import sparse_phase_retrieval
from roomgeom.edm.unfolding import unfold
from roomgeom.edm.unlabelled import turnpike

__all__ = [
    "Completion",
    "UndeterminedWarning",
    "align",
    "classical_mds",
    "complete",
    "edm_from_gram",
    "edm_from_points",
    "embedding_dimension",
    "gram_from_edm",
    "is_edm",
    "s_stress",
    "sparse_phase_retrieval",
    "stress",
    "turnpike",
    "unfold",
]
