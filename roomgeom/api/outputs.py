"""The folder that a reconstruction leaves behind: the result, its pictures and its page."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from roomgeom.errors import InputError
from roomgeom.geometry.extent import in_own_frame
from roomgeom.io.atomic import PathLike, replacing
from roomgeom.io.room_json import FILE_NAME, room_to_json
from roomgeom.measurement import Responses
from roomgeom.result import Room

REPORT_FILES = (FILE_NAME, "room.png", "plan.png", "responses.png", "report.html")


def write_report(
    room: Room, folder: PathLike, responses: Sequence[Responses | None] | None = None
) -> list[Path]:
    """Write room.json, room.png, plan.png, responses.png and report.html.

    All five are written in full before any replaces an earlier file, so a full disk leaves the
    earlier report whole. Other files in the folder are left alone.

    Parameters
    ----------
    room : Room
    folder : path
        It is made if need be.
    responses : one Responses for each source, optional
        The samples to draw under the echoes. Without them the echoes are drawn as stems.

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
    from roomgeom.report.traces import make_traces

    _check_responses(room, responses)
    squared = in_own_frame(room)
    contents = (
        (room_to_json(room) + "\n").encode(),
        png_bytes(lambda: room_figure(squared)),
        png_bytes(lambda: plan_figure(squared)),
        png_bytes(lambda: responses_figure(room, make_traces(room, responses, most=MOST_PANELS))),
        page_html(room, make_traces(room, responses, most=MOST_TRACES)).encode(errors="replace"),
    )
    paths = [Path(folder, name) for name in REPORT_FILES]
    with ExitStack() as replacements:
        for path, content in zip(paths, contents, strict=True):
            replacements.enter_context(replacing(path)).write_bytes(content)
    return paths


def _check_responses(room: Room, responses: Sequence[Responses | None] | None) -> None:
    if responses is None:
        return
    sources, microphones = len(room.sources), len(room.microphones)
    if len(responses) != sources or not all(
        one is None or (isinstance(one, Responses) and len(one.samples) == microphones)
        for one in responses
    ):
        raise InputError(
            f"responses must hold one Responses of {microphones} channels for each of the room's "
            f"{sources} sources. Give those that it was reconstructed from, or none."
        )
