"""A file's bytes, and its text whatever the encoding."""

import codecs
import logging
import os
import re
from pathlib import Path

from solvermap.errors import InputError, Message, Option
from solvermap.tables.faults import refusal
from solvermap.tables.limits import MAX_FILE_BYTES
from solvermap.text import plain, quoted

_log = logging.getLogger(__name__)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949)), "gbk", "big5"]
_LATIN_PAGES = ["cp1252", "cp1250", "cp1254", "cp1257"]
_IN_A_WORD = re.compile(rb"[a-zA-Z]{2}[\x80-\xff]|[\x80-\xff][a-z]{2}")
# On a few words the code pages all but tie, so the most used ones start ahead.
_HEAD_START = 0.025
_OTHER_FORMATS = {
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF",
    b"MATLAB 5": "a .mat file",
    b"\x1f\x8b": "compressed",
}


def read_bytes(path: Path) -> bytes:
    """The whole of a file, if it is within the size limit."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = os.strerror(number) if (number := getattr(error, "errno", 0)) else error
        raise InputError(plain(f"Cannot read {path}: {reason}. Check the path.")) from error
    if len(content) > MAX_FILE_BYTES:
        raise refusal(path, f"is over the limit of {MAX_FILE_BYTES // 10**6} MB. Cut it down.")
    return content


def decode(content: bytes, place: str, encoding: str | None = None) -> str:
    """Text from Unicode in any form; failing that, from `encoding` or the likeliest code page."""
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise refusal(place, f"is {kind}. Save the table as plain .xlsx or as CSV.")
    if wide := _wide_encoding(content):
        return _decode_as(content, place, wide)
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        if encoding:
            return _decode_as(content, place, encoding)
    if re.search(rb"[\x01-\x08]", content):
        raise refusal(place, "is not text. Save the table as .xlsx or as CSV.")
    text, name = _with_stray_bytes(content) or _from_code_page(content, place)
    # A few letters cannot prove a code page. Only names depend on it, so show one.
    sample = re.search(r"\w{0,12}[^\0-\x7f][\w ]{0,12}", text)
    reading = f"not UTF-8, so read as {name}, which gives {quoted(sample[0] if sample else '')}"
    _log.warning(
        Message(f"{plain(place)}: {reading}. If that is wrong, pass ", Option("encoding"), ".")
    )
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    if 2 * odd.count(0) > len(odd) and 4 * even.count(0) < len(even):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 4 * odd.count(0) < len(odd):
        return "utf-16-be"
    return None


def _decode_as(content: bytes, place: str, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError as error:
        raise InputError(
            Option("encoding"),
            f" {quoted(encoding)} is unknown. Give a name such as cp1252, cp1251 or gbk.",
        ) from error
    except ValueError as error:
        raise refusal(place, f"is not valid {encoding} text. Save it again as UTF-8.") from error


def _with_stray_bytes(content: bytes) -> tuple[str, str] | None:
    """UTF-8 into which an editor has put a few lone Western letters."""
    text = content.decode("utf-8", "surrogateescape")
    stray = "[\udc80-\udcff]"
    mixed = re.search(f"{stray}[^\0-\x7f]|[^\0-\x7f]{stray}", text)
    if mixed or not re.search("[^\0-\x7f\udc80-\udcff]", text):
        return None
    mended = re.sub(stray, lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)
    return mended, "UTF-8 mixed with cp1252"


def _from_code_page(content: bytes, place: str) -> tuple[str, str]:
    import chardet

    wordy = b" ".join(cell for cell in re.split(rb"[,;\t\r\n]", content) if not cell.isascii())
    # Accents stand alone or in pairs beside plain letters; other scripts make longer runs.
    longest = max(map(len, re.findall(rb"[\x80-\xff]+", wordy)))
    latin = longest == 1 or (longest < 4 and _IN_A_WORD.search(wordy))
    pages = _LATIN_PAGES if latin else _CODE_PAGES
    guesses = chardet.detect_all(
        wordy, ignore_threshold=True, include_encodings=pages, no_match_encoding="cp1252"
    )

    def merit(guess: chardet.DetectionDict) -> float:
        usual = (guess["encoding"] or "").endswith("1252" if latin else ("1251", "18030"))
        return guess["confidence"] + (_HEAD_START if usual else 0.0)

    encoding = max(guesses, key=merit)["encoding"] or "cp1252"
    return _decode_as(content, place, encoding), encoding
