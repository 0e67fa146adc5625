"""The folder that a reconstruction leaves behind: the result, its pictures and its page."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from roomgeom.acoustics.channels import microphone_row, source_row
from roomgeom.acoustics.figures import Acoustics
from roomgeom.errors import InputError
from roomgeom.geometry.amendment import is_amended
from roomgeom.io.atomic import PathLike, write_together
from roomgeom.io.decisions import refuse_losing_decisions
from roomgeom.io.ownership import refuse_replacing
from roomgeom.io.room_documents import FILE_NAME
from roomgeom.io.room_json import room_to_json
from roomgeom.measurement import Responses
from roomgeom.report.lengths import Units
from roomgeom.report.options import ReportOptions, renamed
from roomgeom.report.traces import channels, make_traces
from roomgeom.result import Room

REPORT_FILES = (FILE_NAME, "room.png", "plan.png", "responses.png", "report.html")


def write_report(
    room: Room,
    folder: PathLike,
    responses: Sequence[Responses | None] | None = None,
    *,
    acoustics: Acoustics | None = None,
    title: str | None = None,
    date: str | None = None,
    author: str | None = None,
    notes: str | None = None,
    names: Mapping[str, str] | None = None,
    feet: bool = False,
    source: int | str | None = None,
    microphone: int | str | None = None,
) -> list[Path]:
    """Write room.json, room.png, plan.png, responses.png and report.html.

    All five are written in full before any replaces an earlier file, so a full disk leaves the
    earlier report whole. A file of one of those names that roomgeom did not write is an error,
    and so is a room.json that the user has amended, unless `room` is amended too.

    Parameters
    ----------
    room : Room
    folder : path
        It is made if need be.
    responses : one Responses for each source, optional
        The samples to draw under the echoes. Without them the echoes are drawn as stems.
    acoustics : Acoustics, optional
        The decay and the modes to show, from `room_acoustics`.
    title, date, author : str, optional
        For the head of the page. The date is today's by default.
    notes : str, optional
        Text to follow the findings. An empty line starts a paragraph.
    names : mapping, optional
        New names for walls and reflectors, such as ``{"wall 1": "window"}``. room.json takes them.
    feet : bool
        Show sizes in feet and inches. room.json stays in metres.
    source, microphone : optional
        The pair that the page opens on and prints, given as for `explain`.

    Returns
    -------
    list of Path
        The files written.
    """
    from roomgeom.report.canvas import png_bytes
    from roomgeom.report.page import MOST_TRACES, page_html
    from roomgeom.report.plan_figure import plan_figure
    from roomgeom.report.responses_figure import MOST_PANELS, responses_figure
    from roomgeom.report.room_figure import room_figure
    from roomgeom.report.walk_figure import walk_figure

    check_responses(room, responses)
    if not is_amended(room):
        refuse_losing_decisions(Path(folder, FILE_NAME))
    check_text([title or "", date or "", author or "", notes or "", *(names or {}).values()])
    room, units = renamed(room, names or {}), Units(feet)
    pair = None if source is None and microphone is None else chosen_pair(room, source, microphone)
    shown_source, seat = pair or (None, None)
    if seat is None and len(seats := {row for _, row in channels(room)}) == 1:
        (seat,) = seats
    options = ReportOptions(title, date, units, shown_source, seat, author, notes)
    few, many = (
        make_traces(room, responses, most=most, wanted=pair) for most in (MOST_PANELS, MOST_TRACES)
    )
    contents = (
        (room_to_json(room) + "\n").encode(),
        png_bytes(lambda: room_figure(room, units, seat)),
        png_bytes(lambda: plan_figure(room, units)),
        png_bytes(lambda: responses_figure(room, few) if room.path is None else walk_figure(room)),
        page_html(room, many, acoustics, options).encode(errors="replace"),
    )
    paths = [Path(folder, name) for name in REPORT_FILES]
    write_together(paths, contents)
    return paths


def check_folder(folder: PathLike) -> None:
    """Raise `InputError` if a new result cannot go there, before any time is spent on one."""
    refuse_replacing(Path(folder, name) for name in REPORT_FILES)
    refuse_losing_decisions(Path(folder, FILE_NAME))


def check_text(texts: Sequence[str]) -> None:
    """Raise `InputError` if what was typed for the page cannot be written as Unicode."""
    for text in texts:
        if text != (readable := text.encode(errors="replace").decode()):
            raise InputError(
                f"'{readable}' holds bytes that are not UTF-8. Type it again, in a terminal or a "
                "script that is set to UTF-8."
            )


def chosen_pair(
    room: Room, source: int | str | None, microphone: int | str | None
) -> tuple[int, int]:
    """The rows of a source and a microphone. One that is left out is the first that was used."""
    row = None if microphone is None else microphone_row(room, microphone)
    source = None if source is None else source_row(room, source)
    for pair in channels(room):
        if source in (None, pair[0]) and row in (None, pair[1]):
            return pair
    raise InputError("The reconstruction left out that source or microphone. Choose another.")


def check_responses(room: Room, responses: Sequence[Responses | None] | None) -> None:
    """Raise `InputError` unless the responses have the shape of the room's own."""
    if responses is None:
        return
    sources, microphones = len(room.sources), len(room.microphones)
    if (
        not isinstance(responses, Sequence)
        or len(responses) != sources
        or not all(
            one is None or (isinstance(one, Responses) and len(one.samples) == microphones)
            for one in responses
        )
    ):
        raise InputError(
            f"responses must hold one Responses of {microphones} channels for each of the room's "
            f"{sources} sources. Give those that it was reconstructed from, or none."
        )
