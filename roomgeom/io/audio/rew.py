"""Responses from REW (Room EQ Wizard): its text export, and the exports that lose the delays."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.files import decode, is_text, read_head, read_text
from roomgeom.io.limits import LARGEST_LISTING, LONGEST_SECONDS, check_size
from roomgeom.io.tables.cells import parse_number
from roomgeom.io.tables.delimited import quoted
from roomgeom.measurement import Coverage, Responses

DEFAULT_PEAK_TIME = 1.0  # s; where REW's default WAV export puts the peak
SHORTEST_INTERVAL = 1e-12  # s; far below any recorder's, and safe to divide by
FEWEST_ALIGNED = 4  # files; fewer may well be equally far from the loudspeaker


@dataclass(frozen=True)
class RewText:
    """What the header of REW's text export says. `start` is the time of the first sample."""

    path: Path
    frames: int
    rate: float
    start: float
    channel_count: int = 1
    dtype: type[np.floating] = np.float32  # REW prints single-precision numbers
    lossy: bool = False
    untimed: str = ""  # as in `Responses`
    coverage: Coverage | None = None

    def read(self, picked: list[int]) -> Floats:
        """The samples, as a (1, time) array."""
        text = read_text(self.path, limit=LARGEST_LISTING).content
        offset = _data_start(self.path, text)
        body = text[offset:].replace(",", ".").replace("\N{MINUS SIGN}", "-").rstrip("`\n ")
        try:
            with warnings.catch_warnings(action="error"):  # before NumPy 2.3, bad text only warns
                samples = np.fromstring(body, self.dtype, sep=" ")
        except (ValueError, Warning):
            odd = re.search(r"(?m)^(?![ \t]*+(-?[\d.]++([eE][-+]?\d++)?)?[ \t]*+$).*", body)
            line = text.count("\n", 0, offset) + body.count("\n", 0, odd.start() if odd else 0) + 1
            raise InputError(
                f"{self.path}, line {line}: {quoted(odd[0] if odd else '')} is not a sample. "
                "Export it from REW again."
            ) from None
        if len(samples) != self.frames:
            raise InputError(
                f"{self.path} is truncated or edited: its header promises {self.frames:,} samples, "
                f"and it holds {len(samples):,}. Export it from REW again."
            )
        return samples[None][picked]


def is_rew_text(head: bytes) -> bool:
    """Whether the start of a file is that of a text export from REW."""
    return is_text(head) and bool(
        re.search(r"(?m)^[ \t]*\*.* by REW|// Sample interval", decode(head).content)
    )


def is_rew_response(head: bytes) -> bool:
    """Whether it is REW's export of an impulse response, and not of levels or filters."""
    marks = r"Impulse Response data|// Sample interval|\* Data start"
    return is_rew_text(head) and bool(re.search(marks, decode(head).content))


def open_rew_text(path: Path) -> RewText:
    """Read and check the header of an impulse response that REW exported as text."""
    head = decode(read_head(path)).content
    header = head[: _data_start(path, head)]
    if re.search(r"IR is (the )?min", header):
        raise InputError(
            f"{path} is the minimum-phase version, which has lost its delays. "
            "Export the measured response from REW."
        )
    frames, interval, start = (
        _field(path, header, label)
        for label in ("Response length", "Sample interval", "Start time")
    )
    rate = 1 / interval if interval > SHORTEST_INTERVAL else 0.0
    rate = float(np.round(rate)) if abs(rate - np.round(rate)) < 1e-6 * rate else rate
    check_size(str(path), channels=1, frames=max(int(frames), 0), rate=rate, itemsize=1)
    if abs(start) > LONGEST_SECONDS:
        raise InputError(f"{path} states a start time of {start:g} s. Export it from REW again.")
    untimed = ""
    if "no timing reference" in header.lower():
        untimed = "REW measured it with no timing reference"
    elif re.search(r"(?i)acoustic (timing )?ref", header):
        untimed = "REW timed it by an acoustic reference, whose zero moves with the microphone"
    return RewText(path, int(frames), rate, start, untimed=untimed, coverage=_coverage(header))


def _coverage(header: str) -> Coverage:
    windowed = "IR window has been applied" in header
    edges = re.search(r"measured over: (\d[\d.,\s']*) to (\d[\d.,\s']*) Hz", header)
    if edges is None:
        return Coverage(windowed=windowed)
    # Three digits after a mark are thousands, in any language, and fewer are decimals.
    low, high = (re.sub(r"[.,]\d\d?$|\D", "", edge.strip()) for edge in edges.groups())
    return Coverage(float(low), float(high), windowed=windowed)


def aligned_peaks(take: Responses, *, separate_files: bool) -> str:
    """What shows that responses were each moved to put their peak at one time, if anything."""
    peaks = []
    for channel in take.samples:
        high, low = channel.argmax(), channel.argmin()
        if high != low:  # a dead channel has no peak
            peaks.append(int(high if channel[high] >= -channel[low] else low))
            if max(peaks) - min(peaks) > 1:
                return ""
    if take.start == 0 and abs(peaks[0] - DEFAULT_PEAK_TIME * take.rate) <= 1:
        return f"every peak is at {DEFAULT_PEAK_TIME:.3f} s, where REW's default WAV export puts it"
    if separate_files and len(peaks) >= FEWEST_ALIGNED and len(set(peaks)) == 1:
        return "every file has its peak at the same sample"
    return ""


def _data_start(path: Path, text: str) -> int:
    marker = re.search(r"(?m)^[ \t]*\* Data start.*$", text)
    if marker is None:
        raise InputError(
            f"{path} is from REW, but holds no impulse response. "
            "Export the impulse response as text, not the frequency response."
        )
    return marker.end()


def _field(path: Path, header: str, label: str) -> float:
    match = re.search(rf"(?m)^[ \t]*(\S+)[ \t]*// {label}", header)
    number = parse_number(match[1]) if match else None
    if number is None:
        raise InputError(f"{path} has no readable '{label}' line. Export it from REW again.")
    return number.value
