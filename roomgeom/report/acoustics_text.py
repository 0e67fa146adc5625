"""The figures of `room_acoustics` as tables, sentences and JSON."""

from dataclasses import asdict

from roomgeom.acoustics.figures import CURVE_STEP, Acoustics
from roomgeom.io.json_text import format_json
from roomgeom.quantities.units import counted
from roomgeom.report.summary import band_name, optional

# Each figure's heading and format.
FIGURES = {
    "t20": ("T20 (s)", ".2f"),
    "t30": ("T30 (s)", ".2f"),
    "edt": ("EDT (s)", ".2f"),
    "c50": ("C50 (dB)", "z.1f"),
    "c80": ("C80 (dB)", "z.1f"),
    "d50": ("D50", ".2f"),
    "range_db": ("Decay range (dB)", ".0f"),
    "sabine": ("Absorption, Sabine", ".2f"),
    "eyring": ("Absorption, Eyring", ".2f"),
}
MODE_HEADER = ("Mode (Hz)", "Half waves: length, width, height", "Kind")
LISTED_MODES = 12


def header(figures: Acoustics) -> tuple[str, ...]:
    """The headings of `rows`."""
    return ("", *map(band_name, figures.bands))


def rows(figures: Acoustics) -> list[tuple[str, ...]]:
    """A row for each figure. Absorption has none where the room's size is not known."""
    return [
        (title, *(optional(value, form) for value in getattr(figures, name)))
        for name, (title, form) in FIGURES.items()
        if name in figures.reasons or any(getattr(figures, name))
    ]


def notes(figures: Acoustics) -> list[str]:
    """What the means are of, and why each missing figure is missing."""
    gaps: dict[str, dict[str, list[str]]] = {}
    for name, reasons in figures.reasons.items():
        for band, reason in zip(figures.bands, reasons, strict=True):
            if reason:
                cause = reason.partition(":")[0]
                gaps.setdefault(cause, {}).setdefault(band_name(band), []).append(name.upper())
    lines = [f"Means over {counted(figures.response_count, 'response')}, after ISO 3382."]
    for cause, by_band in gaps.items():
        bands: dict[str, list[str]] = {}
        for band_title, names in by_band.items():
            what = "figure" if len(names) == len(figures.reasons) else ", ".join(names)
            bands.setdefault(what, []).append(band_title)
        missing = "; ".join(f"no {what} at {', '.join(own)}" for what, own in bands.items())
        lines.append(f"{cause.capitalize()}: {missing}.")
    if figures.schroeder_frequency:
        lines.append(
            f"The Schroeder frequency is {figures.schroeder_frequency:.0f} Hz. Below it, single "
            "modes colour the sound."
        )
    return lines


def mode_rows(figures: Acoustics) -> list[tuple[str, ...]]:
    """The rows under `MODE_HEADER`, for the lowest modes."""
    return [
        (f"{mode.frequency:.1f}", " ".join(map(str, mode.indices)), mode.kind)
        for mode in figures.modes[:LISTED_MODES]
    ]


def brief(figures: Acoustics) -> str:
    """The table as text, for `print`."""
    table = [header(figures), *rows(figures)]
    width = max(len(row[0]) for row in table)
    lines = [row[0].ljust(width) + "".join(cell.rjust(8) for cell in row[1:]) for row in table]
    return "\n".join([*lines, *notes(figures)])


def csv_rows(figures: Acoustics) -> list[list[object]]:
    """A header and a row for each band."""
    columns = [[value and round(value, 3) for value in getattr(figures, name)] for name in FIGURES]
    return [["band_hz", *FIGURES], *map(list, zip(figures.bands, *columns, strict=True))]


def acoustics_to_json(figures: Acoustics) -> str:
    """The fields of an `Acoustics`, under their own names."""
    drawn = {
        "modes": [{**asdict(mode), "kind": mode.kind} for mode in figures.modes],
        "curves_db": [curve.round(2) for curve in figures.curves_db],
        "curve_step": CURVE_STEP,
        "spectrum": figures.spectrum.round(2),
    }
    return format_json({"format": "roomgeom.acoustics", "version": 1, **vars(figures), **drawn})
