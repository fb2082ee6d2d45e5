"""Bytes to text, in the encodings that people's programs save."""

import codecs
import os
import re
import unicodedata

import chardet

from instances.errors import InputError
from instances.remarks import remark

# Given every encoding that it knows, the detector takes some short Spanish files for Big5 or Mac Roman.
_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = (*(f"cp{number}" for number in (*range(1250, 1258), 874, 932, 949)), "gb18030")
_ADVICE = "save the file as UTF-8, or name its code page in HEUR_ENCODING"


def encoding_of(content: bytes) -> str:
    """Blank if it is no text. Plain ASCII counts as UTF-8."""
    known = ("ascii", *_UNICODE, *_CODE_PAGES)
    found = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=known, compat_names=False)
    return codecs.lookup(found["encoding"]).name.replace("ascii", "utf-8") if found["encoding"] else ""


def decode(content: bytes, label: str) -> str:
    """The text of the file `label`, with accents composed and no-break spaces made plain."""
    if not (encoding := encoding_of(content)):
        raise InputError(f"{label}: is not a text file; save it as CSV or .xlsx")
    stated = None
    if encoding not in _UNICODE:
        stated = os.environ.get("HEUR_ENCODING")
        # In a code page, one damaged letter of UTF-8 would quietly garble all the others.
        encoding = "utf-8" if _mostly_utf8(content) else stated or encoding
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line, name = error.object.count(b"\n", 0, error.start) + 1, encoding.removesuffix("-sig").upper()
        cause = f"the encoding is {name}, but byte {error.object[error.start]:#04x} here is not"
        raise InputError(f"{label}, line {line}: {cause}; type that letter again, and {_ADVICE}") from None
    except LookupError:
        raise InputError(f"{label}: there is no code page {encoding!r}; {_ADVICE}") from None
    if encoding not in (*_UNICODE, stated):
        encoding = "cp1252" if content.decode("cp1252", "replace") == text else encoding  # the better known
        word = re.search(r"[A-Za-z]{0,15}[^\x00-\x7f]\w{0,15}|$", text)
        remark(
            f"{label}: not UTF-8; read as {encoding}, which gives {word and word[0]!r}. If wrong, {_ADVICE}"
        )
    return tidy(text)


def tidy(text: str) -> str:
    """Text without the differences that nobody can see."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", re.sub("[\xa0\u202f]", " ", text)))


def _mostly_utf8(content: bytes) -> bool:
    text = content[: 1 << 22].decode("utf-8", "replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - bad > 1.5 * bad
