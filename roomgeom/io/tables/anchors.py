"""Known positions of a few of the microphones."""

import re
from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.tables.columns import find_layout
from roomgeom.io.tables.delimited import quoted, unguard
from roomgeom.io.tables.lengths import read_lengths
from roomgeom.io.tables.structured import read_table


def read_anchors(
    path: PathLike, names: Sequence[str], *, unit: str | None = None
) -> dict[int, Floats]:
    """Read a table of positions for some of the microphones, and key them by index.

    A row names its microphone by one of `names`, or by its number from 1. Without such labels
    there must be a row for every microphone, with empty coordinates for the unknown ones.
    """
    layout = find_layout(read_table(path, holding="microphones"), keep_empty=True)
    table, rows = layout.table, layout.rows
    points, _ = read_lengths(table, rows, list(layout.axes), header=layout.header, unit=unit)
    label = layout.name if layout.number is None else layout.number
    indices = [None if label is None else _index(unguard(row.cell(label)), names) for row in rows]
    if None in indices and len(rows) == len(names):
        indices = list(range(len(rows)))
    elif label is None:
        raise InputError(
            f"{table.name} does not say which of the {len(names)} microphones its {len(rows)} "
            "rows are. Give it the columns microphone, x, y, z, and count microphones from 1."
        )

    anchors: dict[int, Floats] = {}
    for row, index, point in zip(rows, indices, points, strict=True):
        if index is None:
            raise table.error(
                row,
                f"there is no microphone {quoted(row.cell(label or 0))}. "
                f"Give its name, or its number from 1 to {len(names)}.",
            )
        if np.isnan(point).all():
            continue
        if index in anchors or np.isnan(point).any():
            raise table.error(row, "an anchor needs one row, with all of x, y and z.")
        anchors[index] = point
    return anchors


def _index(label: str, names: Sequence[str]) -> int | None:
    if label in names:
        return names.index(label)
    number = re.fullmatch(r"\D*(\d{1,6})", label)
    return int(number[1]) - 1 if number and 1 <= int(number[1]) <= len(names) else None
