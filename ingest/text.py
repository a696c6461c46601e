"""The one place where a file's bytes become text."""

import codecs
import re
from pathlib import Path

from charset_normalizer import from_bytes

from lspc.errors import Finding, InputError
from lspc.ingest import limits

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_MIXED = "UTF-8 mixed with cp1252"
_STRAY = re.compile("[\udc80-\udcff]")
_KANA = re.compile("[\u3041-\u30fa]")
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]


def read_text(path: Path, encoding: str | None) -> tuple[str, str | None]:
    """A file's text, and its encoding if that had to be guessed."""
    limits.check_file(path)
    data = path.read_bytes()
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    guess = None if known or _decodes(data, "utf-8") else _code_page(data)
    encoding = known or guess or "utf-8"
    try:
        text = _mended(data) if guess == _MIXED else data.decode(encoding)
    except LookupError:
        raise InputError(Finding("is not a known encoding", value=encoding)) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(Finding(f"is not {encoding} text", str(path), line)) from None
    # DOS ended a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(Finding("is not a text file", str(path)))
    return text, guess


def with_plain_newlines(text: str) -> str:
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def guess_notes(path: Path, text: str, guess: str | None) -> list[str]:
    """Show a word of this text as it was read, so that the user can tell if a guess was right."""
    sample = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text) if guess else None
    if not sample:
        return []
    how = f"was read as {guess}, which gives {sample[0]!r}"
    return [f"{path.name} is not UTF-8 and {how}; --encoding names another"]


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:200]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _mended(data: bytes) -> str:
    """UTF-8 into which something was pasted, or typed, in the Western code page."""
    text = data.decode("utf-8", "surrogateescape")
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _code_page(data: bytes) -> str:
    valid = data.decode("utf-8", "ignore")
    if len(re.findall("[\xc0-\xff]", valid)) > len(data) - len(valid.encode()):
        return _MIXED
    if _decodes(data, "cp932") and _KANA.search(data.decode("cp932")):
        return "cp932"
    # Latin scripts have an accent here and there, while other scripts fill whole words. Statistics
    # cannot tell Latin code pages apart from a few names, so those are taken as Western.
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    if sum(map(len, runs)) > 2 * len(runs):
        match = from_bytes(b" ".join(runs[:2000]), cp_isolation=_OTHER_SCRIPTS).best()
        if match and _decodes(data, match.encoding):
            return match.encoding
    return "cp1252" if _decodes(data, "cp1252") else "latin-1"
