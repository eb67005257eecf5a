"""From bytes to text. A code page cannot be known for sure, so a guess is always shown."""

import codecs
import re
from itertools import islice

from charset_normalizer import from_bytes

from mendwise.errors import InvalidInput
from mendwise_service.imports.ledger import Ledger, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp{number}" for number in (*range(1250, 1258), 874, 932, 949, 950)), "gb18030"]
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_FOREIGN_PHRASE = re.compile(rb"[A-Za-z ]{0,20}[\x80-\xff][^,;\t\r\n\"]{0,80}")
# Western text has its accents one or two at a time, and no symbols inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[A-Za-z][\x81-\x9f¡-¬®-³¶-¹»-¿\ufffd][a-z]|[ƒ†‡\u02c6‰\ufffd]")


def decode(content: bytes, encoding: str | None, ledger: Ledger) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content[:2000])
    try:
        text = content.removeprefix(codecs.BOM_UTF8).decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            detail = f"The file is not valid {encoding}. Save it as UTF-8, or set another `encoding`."
            raise InvalidInput.at("/mapping/encoding", detail) from None
        text, encoding = _guess(content.removeprefix(codecs.BOM_UTF8), ledger)
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 5 or text.startswith("%PDF"):
        raise InvalidInput.at("/file", "The file is not a table. Send CSV, TSV, XLSX or JSON.")
    return text.replace("\0", "").lstrip("\ufeff").removesuffix("\x1a"), encoding or "utf-8"


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(content: bytes, ledger: Ledger) -> tuple[str, str]:
    lines = (line for line in content.splitlines() if not line.isascii())
    phrases = dict.fromkeys(
        found for line in islice(lines, 5000) for found in _FOREIGN_PHRASE.findall(line[:5000])
    )
    in_utf8 = sum("\ufffd" not in phrase.decode(errors="replace") for phrase in phrases)
    if in_utf8 and in_utf8 >= len(phrases) / 2:
        encoding, read_as = "utf-8", "UTF-8 with a few letters in cp1252"
        text = content.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    else:
        encoding = read_as = _code_page(list(phrases)[:500])
        text = content.decode(encoding, "replace")
    examples = dict.fromkeys(re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[:100_000]))
    shown = f", which gives {quoted(list(examples)[:3])}" if examples else ""
    message = f"The file is not in UTF-8 and was read as {read_as}{shown}."
    ledger.warn("encoding_guessed", f"{message} If that is wrong, set `encoding` in the mapping.")
    return text, encoding


def _code_page(phrases: list[bytes]) -> str:
    """A few accents are too little for statistics, so the commonest code page gets the first say."""
    odd = sum(bool(_NOT_WESTERN.search(phrase.decode("cp1252", "replace"))) for phrase in phrases)
    if odd <= len(phrases) / 10:
        return "cp1252"
    best = from_bytes(b" ".join(phrases), cp_isolation=_CODE_PAGES, threshold=0.5).best()
    return best.encoding if best else "cp1252"
