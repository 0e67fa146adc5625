"""Distance geometry in any dimension."""

from roomgeom.edm.alignment import align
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

__all__ = [
    "align",
    "classical_mds",
    "edm_from_gram",
    "edm_from_points",
    "embedding_dimension",
    "gram_from_edm",
    "is_edm",
    "s_stress",
    "stress",
]
