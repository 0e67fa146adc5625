"""The next loudspeaker position, in words."""

from roomgeom.result import Room


def directions(room: Room) -> str:
    """Where to stand the loudspeaker and how to aim it. Empty if there is no next position."""
    if (advice := room.next_position) is None:
        return ""
    place, aim = ("({:z.2f}, {:z.2f}, {:z.2f})".format(*v) for v in (advice.position, advice.aim))
    return f"Stand the loudspeaker at {place} and aim it along {aim} {advice.reason}".strip() + "."
