"""How a result shows itself, which the parts that know geometry and words supply.

Those parts import the results, so the results cannot import them. `report.displays` registers
them here when the package is imported.
"""

from collections.abc import Callable
from typing import Any

VIEWS: dict[str, Callable[[Any], Any]] = {}


def register(name: str) -> Callable[[Callable[[Any], Any]], Callable[[Any], Any]]:
    """A decorator for the function that gives the view of this name, such as "Room.text"."""
    return lambda view: VIEWS.setdefault(name, view)
