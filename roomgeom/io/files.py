"""Opening a user's file: what it is, and its text in whatever encoding it was saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from roomgeom.errors import InputError, ResourceError
from roomgeom.io.atomic import PathLike
from roomgeom.io.limits import MEGABYTE

HEAD_BYTES = 4096  # enough to tell what a file is
GUESSED_BYTES = 100_000  # enough to tell a code page
WESTERN = "cp1252"  # the code page of Windows in Western Europe and the Americas

# Files that people bring and that are not read: how each starts, what it is, what to do instead.
_FOREIGN = {
    rb"\xac\xed\x00\x05": "a Java data file, such as REW's .mdat. "
    "In REW, export each impulse response as text",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
}
_MARKS = (  # UTF-32's mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "gbk", "cp949", "cp950"]


@contextmanager
def reading(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file for reading. Any failure becomes an `InputError` that names it."""
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with Path(path).open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: PathLike, error: OSError) -> ResourceError:
    """The error for a file that the system will not give, whatever it holds."""
    return ResourceError(f"Cannot read {path}: {error.strerror or error}.")


def read_head(path: PathLike) -> bytes:
    """The first bytes of a file that is not empty, nor of a kind known to be unreadable."""
    pipe = InputError(f"{path} is a pipe. Save its contents in a file, and name that.")
    with suppress(OSError):  # opening it will say what is wrong
        if Path(path).is_fifo():  # and opening a named pipe would wait for its writer
            raise pipe
    with reading(path) as file:
        if not file.seekable():
            raise pipe
        head = file.read(HEAD_BYTES)
    _refuse_foreign(path, head)
    return head


class Text(NamedTuple):
    """Decoded text, with every line ending as a line feed, and the code page if it was guessed."""

    content: str
    guessed_encoding: str | None = None


def read_text(path: PathLike, *, limit: int) -> Text:
    """The text of a file of at most `limit` bytes."""
    with reading(path) as file:
        data = file.read(HEAD_BYTES)
        _refuse_foreign(path, data)
        if re.match(rb"\x93NUMPY|MATLAB \d", data):
            raise InputError(
                f"{path} is a NumPy or MATLAB file, which is read only for responses. "
                "Save the table as CSV, or load it in Python and pass the array."
            )
        if not is_text(data):
            raise InputError(f"{path} is not a text file. Give a table saved as CSV.")
        # A pipe states no size, so it is read up to the limit.
        stated = Path(path).stat().st_size
        if stated <= limit:
            data += file.read(stated or limit)
    if max(stated, len(data)) > limit:
        raise InputError(
            f"{path} is larger than the limit of {limit // MEGABYTE} MB for such a file. "
            "Check that it is the right one."
        )
    return decode(data)


def is_text(head: bytes) -> bool:
    """Whether the start of a file reads as text."""
    text = head.decode(_wide_encoding(head) or "latin-1", "replace")
    # Text may hold a stray control character; one in ten random bytes is one.
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) <= max(1, len(text) // 50)


def decode(data: bytes) -> Text:
    """Text from UTF-8, UTF-16 or a Windows code page.

    A code page has to be guessed. Digits and separators are the same in all of them, so a wrong
    guess can misspell a name but cannot change a number.
    """
    wide = _wide_encoding(data)
    try:
        text, guess = data.decode(wide, "replace") if wide else data.decode(), None
    except UnicodeDecodeError:
        text, guess = _decode_legacy(data)
    text = text.replace("\N{BYTE ORDER MARK}", "").replace("\0", "")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return Text(unicodedata.normalize("NFC", text), guess)


def _refuse_foreign(path: PathLike, head: bytes) -> None:
    if not head:
        raise InputError(f"{path} is empty. Save or copy it again.")
    for start, advice in _FOREIGN.items():
        if re.match(start, head, re.DOTALL):
            raise InputError(f"{path} is {advice}.")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if re.match(rb"([\t-~]\x00){6}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\x00[\t-~]){6}", data) else None


def _decode_legacy(data: bytes) -> Text:
    if declared := re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", data):
        with suppress(LookupError, UnicodeError):
            return Text(data.decode(declared[1].decode()))
    # UTF-8 with a few bytes pasted in from elsewhere: most of its non-ASCII bytes still decode.
    mostly = data.decode(errors="surrogateescape")
    foreign = len(mostly) - len(mostly.encode("ascii", "ignore"))
    if foreign > 3 * (len(mostly) - len(mostly.encode(errors="ignore").decode())):
        return Text(
            mostly.translate({0xDC00 + byte: _western(bytes([byte])) for byte in range(128, 256)})
        )
    # Western words have an accent here and there; in other scripts whole words are not ASCII.
    word = re.search(rb"[\x80-\xff]{3}", data)
    if not word:
        return Text(_western(data), WESTERN)

    from charset_normalizer import from_bytes

    sample = data[max(word.start() - HEAD_BYTES, 0) :][:GUESSED_BYTES]
    words = b" ".join(re.findall(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][@-\xff]*", sample))
    guess = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    encoding = guess.encoding if guess else WESTERN
    return Text(data.decode(encoding, "replace"), encoding)


def _western(data: bytes) -> str:
    return data.decode(WESTERN, "replace")
