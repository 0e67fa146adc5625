"""What a report found, in a few sentences for a reader who reads no further."""

from collections.abc import Sequence

from roomgeom.acoustics.channels import direct_seconds, seat_channels
from roomgeom.acoustics.figures import Acoustics
from roomgeom.acoustics.panels import TREAT_ABOVE_DB, TREAT_WITHIN, needs_treatment, plan_panels
from roomgeom.geometry.extent import dimensions, is_box, source_name
from roomgeom.quantities.units import counted, listed
from roomgeom.report import acoustics_text, summary
from roomgeom.report.lengths import Units
from roomgeom.result import Peak, Room


def findings(room: Room, seat: int | None, acoustics: Acoustics | None, units: Units) -> list[str]:
    """A paragraph each on the shape, on the reflections at one microphone, and on the decay."""
    has_seat = seat is not None and bool(room.walls)
    paragraphs = [
        [_shape(room, units), summary.stated_note(room), summary.decisions_note(room)],
        treatment_sentences(room, seat_channels(room, seat or 0), units) if has_seat else [],
        [] if acoustics is None else acoustics_text.headline(acoustics),
    ]
    return [text for one in paragraphs if (text := " ".join(filter(None, one)))]


def treatment_sentences(room: Room, channels: Sequence[Sequence[Peak]], units: Units) -> list[str]:
    """What is loud at one microphone and what to do, from the peaks of each of its responses."""
    delays = {
        peak: peak.seconds - direct_seconds(room, own)
        for own in channels
        for peak in own
        if peak.walls != ()
    }
    first = [peak for peak in delays if peak.walls and len(peak.walls) == 1]
    if not first:
        return ["No reflection could be traced to this microphone, so nothing is known of them."]
    name = room.microphone_names[first[0].microphone]
    known = [peak for peak in first if peak.level_db is not None]
    if not known:
        return [f"The levels of the reflections at {name} are not known."]
    loudest = max(known, key=lambda peak: peak.level_db or 0.0)
    sentences = [
        f"The loudest first reflection comes off {_surface(room, loudest)} "
        f"({source_name(room, loudest.source)} to {name}), at {loudest.level_db:+z.1f} dB against "
        f"the direct sound and {1000 * delays[loudest]:.1f} ms after it."
    ]
    bar = f"within {-TREAT_ABOVE_DB:g} dB of the direct sound"
    if panels := plan_panels(room, first):
        area = units.amount(sum(panel.width * panel.height for panel in panels), 2)
        surfaces = listed([summary.the(name) for name in dict.fromkeys(p.surface for p in panels)])
        sentences.append(
            f"The first reflections {bar} take {counted(len(panels), 'panel')}, "
            f"{area} {units.symbol(2)} in all, on {surfaces}."
        )
    else:
        sentences.append(f"No first reflection of known level comes {bar}, so no panel is planned.")
    if unknown := [_surface(room, peak) for peak in first if peak.level_db is None]:
        sentences.append(f"The level off {listed(list(dict.fromkeys(unknown)))} is not known.")
    others = [
        peak
        for peak, delay in delays.items()
        if peak.walls is None and needs_treatment(peak.level_db) and delay < TREAT_WITHIN
    ]
    if others:
        sentences.append(
            f"No wall explains {counted(len(others), 'other loud early peak')}: look to the "
            "furniture."
        )
    return sentences


def _surface(room: Room, peak: Peak) -> str:
    return summary.the(room.walls[(peak.walls or ())[0]].name)


def _shape(room: Room, units: Units) -> str:
    if not room.walls:
        return "No wall was found."
    if room.volume is None:
        return f"{summary.why_not_closed(room)}, so the room's volume is not known."
    sides = summary.TIMES.join(units.number(side or 0.0) for side in dimensions(room))
    sides += ("" if units.feet else " m") + ("" if is_box(room) else " overall")
    return f"The room measures {sides}, and holds {units.amount(room.volume, 3)} {units.symbol(3)}."
