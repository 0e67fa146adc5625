"""Which reader a file of samples needs, told by its content."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from roomgeom.errors import InputError
from roomgeom.io.audio import arta
from roomgeom.io.audio.phone import open_phone_file, phone_container
from roomgeom.io.audio.rew import is_rew_response, is_rew_text, open_rew_text
from roomgeom.io.audio.saved_arrays import holds_responses, open_saved_arrays
from roomgeom.io.audio.soundfiles import UnknownCompressionError, open_sound_file
from roomgeom.io.audio.source import AudioFile
from roomgeom.io.audio.variables import ARRAY_SUFFIXES, is_array_file
from roomgeom.io.files import HEAD_BYTES, read_head, reading

WAV_SUFFIXES = {".wav", ".wave", ".bwf", ".rf64", ".amb"}
AUDIO_SUFFIXES = {
    *WAV_SUFFIXES,
    *(".w64", ".flac", ".aif", ".aiff", ".aifc", ".caf", ".au", ".snd", ".pir"),
    *(".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac", ".3gp", ".amr"),
}


def open_audio_file(path: Path, rate: float | None = None) -> AudioFile:
    """Check a file of samples from one loudspeaker position. `rate` serves if it states none."""
    head = read_head(path)
    if is_array_file(path, head):
        first, *others = open_saved_arrays(path, rate)
        if others:
            raise InputError(f"{path} holds several loudspeaker positions. Name it by itself.")
        return first
    if head.startswith(arta.SIGNATURE):
        return arta.open_arta(path)
    if is_rew_text(head):
        return open_rew_text(path)
    if container := phone_container(head):
        return open_phone_file(path, container)
    try:
        return open_sound_file(path)
    except UnknownCompressionError:
        # Apple's container may hold AAC or IMA4, which libsndfile lacks.
        if head.startswith(b"caff"):
            with suppress(InputError):
                return open_phone_file(path, "caf")
        raise


def response_files(paths: Sequence[Path]) -> list[Path]:
    """Those of a folder's files that hold its responses."""
    audio = [path for path in paths if _is_audio(path)]
    exported = {path.stem for path in audio if path.suffix.lower() in WAV_SUFFIXES}
    audio = [path for path in audio if path.suffix.lower() != ".pir" or path.stem not in exported]
    # Beside audio, arrays are someone's analysis of it.
    return audio or [
        path for path in paths if path.suffix.lower() in ARRAY_SUFFIXES and holds_responses(path)
    ]


def _is_audio(path: Path) -> bool:
    if path.suffix.lower() != ".txt":
        return path.suffix.lower() in AUDIO_SUFFIXES
    if path.is_fifo():
        return False
    with reading(path) as file:
        return is_rew_response(file.read(HEAD_BYTES))
