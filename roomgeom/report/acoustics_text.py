"""The figures of `room_acoustics` as tables, sentences and JSON."""

from collections.abc import Sequence
from dataclasses import asdict

from roomgeom.acoustics.figures import CURVE_STEP, NEEDED_RANGE_DB, Acoustics, middle_mean
from roomgeom.acoustics.speech import rating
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
    "ts": ("Centre time (ms)", ".0f"),
    "lateral_fraction": ("Lateral fraction", ".2f"),
    "range_db": ("Decay range (dB)", ".0f"),
    "sabine": ("Absorption, Sabine", ".2f"),
    "eyring": ("Absorption, Eyring", ".2f"),
    "added_absorption": ("Absorption to add (m²)", ".1f"),
}
SCALES = {"ts": 1000}  # from a field's unit to that of its heading
# Programs read these columns by their place, so new ones go last.
CSV_COLUMNS = (
    *("t20", "t30", "edt", "c50", "c80", "d50", "range_db", "sabine", "eyring"),
    *("ts", "lateral_fraction", "added_absorption"),
)
POSITION_HEADER = ("Response", "T mid (s)", "EDT (s)", "C50 (dB)", "C80 (dB)", "Ts (ms)", "STI")
LISTED_POSITIONS = 24
BANDS_ACROSS = 8  # of a table; more go on in another
MODE_HEADER = ("Mode (Hz)", "Half waves: length, width, height", "Kind")
LISTED_MODES = 12


def tables(figures: Acoustics) -> list[list[tuple[str, ...]]]:
    """A header and a row for each figure that is known, in as many tables as the bands need."""
    rows = [("", *map(band_name, figures.bands))] + [
        (title, *(_cell(name, value) for value in getattr(figures, name)))
        for name, (title, _) in FIGURES.items()
        if name in figures.reasons or any(value is not None for value in getattr(figures, name))
    ]
    return [
        [(row[0], *row[first : first + BANDS_ACROSS]) for row in rows]
        for first in range(1, len(rows[0]), BANDS_ACROSS)
    ]


def position_rows(figures: Acoustics) -> list[tuple[str, ...]]:
    """The rows under `POSITION_HEADER`, at middle frequencies. None for one response, or many."""
    if not 1 < len(figures.positions) <= LISTED_POSITIONS:
        return []
    return [
        (
            own.name,
            optional(own.t_mid, ".2f"),
            *(
                _cell(name, middle_mean(figures.bands, getattr(own, name)))
                for name in ("edt", "c50", "c80", "ts")
            ),
            optional(own.sti, ".2f"),
        )
        for own in figures.positions
    ]


def _cell(name: str, value: float | None) -> str:
    return optional(value and value * SCALES.get(name, 1), FIGURES[name][1])


def headline(figures: Acoustics) -> list[str]:
    """A sentence each on the decay time, on speech and on the target, where they are known."""
    lines = []
    if figures.t_mid:
        lines.append(f"The decay time is {figures.t_mid:.2f} s at middle frequencies.")
    if figures.sti:
        lines.append(f"Speech is {rating(figures.sti)}: the STI is {figures.sti:.2f} in quiet.")
    if (added := middle_mean(figures.bands, figures.added_absorption)) is not None:
        need = f"takes {added:.1f} m² more of absorption" if added else "is met"
        lines.append(f"At middle frequencies, the target of {figures.target:g} s {need}.")
    return lines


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
    """The tables as text, for `print`."""
    rows = [row for table in tables(figures) for row in table]
    width = max(len(row[0]) for row in rows)
    lines = [row[0].ljust(width) + "".join(cell.rjust(9) for cell in row[1:]) for row in rows]
    return "\n".join([*lines, *headline(figures), *notes(figures)])


def csv_rows(figures: Acoustics) -> list[list[object]]:
    """A header and a row for each band."""
    return [["band_hz", *CSV_COLUMNS], *_band_rows(figures.bands, figures, CSV_COLUMNS)]


def position_csv_rows(figures: Acoustics) -> list[list[object]]:
    """A header, and a row for each response and band."""
    names = (*NEEDED_RANGE_DB, "lateral_fraction")
    rows: list[list[object]] = [["response", "band_hz", *names, "t_mid", "sti"]]
    for own in figures.positions:
        whole = [value and round(value, 3) for value in (own.t_mid, own.sti)]
        rows += [[own.name, *row, *whole] for row in _band_rows(figures.bands, own, names)]
    return rows


def _band_rows(bands: Sequence[int], figures: object, names: Sequence[str]) -> list[list[object]]:
    columns = [[value and round(value, 3) for value in getattr(figures, name)] for name in names]
    return list(map(list, zip(bands, *columns, strict=True)))


def acoustics_to_json(figures: Acoustics) -> str:
    """The fields of an `Acoustics`, under their own names."""
    drawn = {
        "t_mid": figures.t_mid,
        "positions": [asdict(own) for own in figures.positions],
        "modes": [{**asdict(mode), "kind": mode.kind} for mode in figures.modes],
        "curves_db": [curve.round(2) for curve in figures.curves_db],
        "curve_step": CURVE_STEP,
        "spectrum": figures.spectrum.round(2),
    }
    return format_json({"format": "roomgeom.acoustics", "version": 1, **vars(figures), **drawn})
