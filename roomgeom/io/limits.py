"""Limits on size. They lie above what people bring, and are checked before anything is read."""

import os

from roomgeom.errors import InputError, ResourceError
from roomgeom.quantities.units import MOST_CHANNELS

MOST_POSITIONS = 1000  # of the loudspeaker, in one run
LONGEST_SECONDS = 1800.0  # of one response or recording
MOST_SAMPLES = 2**33  # at one position: 256 channels for over ten minutes at 48 kHz
RATE_RANGE = (1e3, 2e6)  # Hz; the top leaves room for scale models
MOST_POINTS = 4096  # on one side of a table of distances, which is held as a dense matrix
MOST_CELLS = 20_000_000  # rows times the widest row: that matrix, with its labels
# Of positions: the most points, with room for titles, empty rows and two dozen columns.
MOST_POSITION_ROWS, MOST_POSITION_CELLS = 10_000, 100_000
MEGABYTE = 10**6
LARGEST_TABLE = 32 * MEGABYTE  # of positions or distances
LARGEST_LISTING = 512 * MEGABYTE  # of arrival times, or of samples as text


def check_rate(name: str, rate: float) -> None:
    """Refuse a sample rate that no recorder has."""
    if not RATE_RANGE[0] <= rate <= RATE_RANGE[1]:
        raise InputError(
            f"{name}: a sample rate of {rate:g} Hz is outside {RATE_RANGE[0]:.0f} to "
            f"{RATE_RANGE[1]:.0f} Hz. The rate must be in samples per second."
        )


def check_size(name: str, *, channels: int, frames: int, rate: float, itemsize: int) -> None:
    """Refuse samples, of `itemsize` bytes each, that pass a limit or cannot fit in memory."""
    check_rate(name, rate)
    if channels == 0 or frames == 0:
        raise InputError(f"{name} holds no samples. Record or export it again.")
    if channels > MOST_CHANNELS:
        raise InputError(
            f"{name} has {channels} channels, and the limit is {MOST_CHANNELS}. Use fewer."
        )
    if frames > LONGEST_SECONDS * rate:
        raise InputError(
            f"{name} states a length of {frames / rate:.0f} s, and the limit is "
            f"{LONGEST_SECONDS:.0f} s. Cut it to the measurement, or export it again."
        )
    most = min(MOST_SAMPLES, _memory_bytes() // itemsize)
    if channels * frames > most:
        raise (InputError if channels * frames > MOST_SAMPLES else ResourceError)(
            f"{name} has {channels * frames:,} samples, and the limit on this computer is "
            f"{most:,}. Shorten it, or pick fewer tracks with --channels."
        )


def check_memory(name: str, size: int) -> None:
    """Refuse what would unpack to more bytes than this computer holds."""
    if size > _memory_bytes():
        raise ResourceError(
            f"{name} unpacks to {size // MEGABYTE:,} MB, and the limit on this computer is "
            f"{_memory_bytes() // MEGABYTE:,} MB. Save less of it."
        )


def check_position_count(name: str, count: int) -> None:
    """Refuse more loudspeaker positions than one run takes."""
    if count > MOST_POSITIONS:
        raise InputError(
            f"{name}: {count} loudspeaker positions, and the limit is {MOST_POSITIONS}. Use fewer."
        )


def _memory_bytes() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows does not say
        return 2**63
