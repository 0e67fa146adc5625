"""How long work tells its caller where it stands."""

from collections.abc import Callable

# Called with what is being done, how many steps of that are done, and how many there are.
Progress = Callable[[str, int, int], None]


def quiet(stage: str, done: int, total: int) -> None:
    """Report nothing."""
