"""Bytes to lines of text, in pieces of bounded size."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from inforce.errors import DataError
from inforce.intake.grid import LONGEST_LINE

CHARACTERS_A_PIECE = 16_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


# A file joined from two sources can hold both encodings, so only the bytes that are not UTF-8 are read as Windows'.
WINDOWS = "windows-1252"
codecs.register_error("windows", _as_windows)


def detect_encoding(path: Path) -> str:
    """By the byte-order mark if there is one; then UTF-8 if all of the file is valid as such; else Windows-1252."""
    with path.open("rb") as file:
        start = file.read(4096)
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding
        for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
            if high_bytes.count(0) > 0.8 * len(high_bytes) > 0:
                return encoding
        if 50 * start.rstrip(b"\0").count(0) > len(start) or (start and not start.strip(b"\0")):
            raise DataError("it is not text, a workbook or Parquet. Save it as CSV or xlsx.")
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while content := file.read(1 << 20):
                if decoder.getstate()[0] or not content.isascii():
                    decoder.decode(content)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return WINDOWS
    return "utf-8"


def pieces(path: Path, encoding: str) -> Iterator[str]:
    """Whole lines, each ending in a line feed but perhaps the very last. No piece ends inside a quoted cell."""
    codec, errors = ("utf-8", "windows") if encoding == WINDOWS else (encoding, "strict")
    lines_before = 0
    try:
        with path.open(encoding=codec, errors=errors, newline=None) as file:
            while piece := file.read(CHARACTERS_A_PIECE):
                piece += file.readline(LONGEST_LINE + 1)
                if '"' in piece and piece.count('"') % 2:
                    piece += _to_closing_quote(iter(lambda: file.readline(LONGEST_LINE + 1), ""))
                _check_line_lengths(piece, lines_before)
                lines_before += piece.count("\n")
                if piece := piece.replace("\ufeff", "").replace("\f", "").rstrip("\x1a\0"):
                    yield piece
    except UnicodeError as error:
        raise DataError(
            f"it is not valid {encoding}, or is cut off ({getattr(error, 'reason', error)}). "
            "Save it again as CSV UTF-8, or set encoding in a layout."
        ) from None


def _to_closing_quote(lines: Iterator[str]) -> str:
    more: list[str] = []
    for line in lines:
        more.append(line)
        if line.count('"') % 2 or len(more) == 100:
            break
    return "".join(more)


def _check_line_lengths(piece: str, lines_before: int) -> None:
    start = 0
    while len(piece) - start > LONGEST_LINE:
        end = piece.rfind("\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            line = lines_before + piece.count("\n", 0, start) + 1
            raise DataError(
                f"line {line} is longer than the limit of {LONGEST_LINE:,} characters. Check its line ends."
            )
        start = end + 1
