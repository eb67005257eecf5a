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
_WIDER = {"iso8859-1": "cp1252", "gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "big5": "cp950"}
# The 3,755 commonest Chinese characters. Korean lies in the same bytes, but never starts one above C8.
_COMMON_CHINESE = re.compile(rb"([\xa1\xa3\xb0-\xd7])[\xa1-\xfe]|[\x80-\xff]")
_PLANT_WORDS = frozenset("泵机号")  # pump, machine, number: rare syllables if read as Korean
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_FOREIGN_PHRASE = re.compile(rb"[\x80-\xff][^,;\t\r\n\"]{0,80}")
_OTHER_ALPHABET = re.compile(r"[\u0386-\u04ff]+")
# Western text has its accents one or two at a time, and no symbols inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[A-Za-z][\x81-\x9f¡-¬®-³¶-¹»-¿\ufffd][a-z]|[ƒ†‡\u02c6‰\ufffd]")


def decode(
    content: bytes, encoding: str | None, ledger: Ledger, declared: str | None = None
) -> tuple[str, str]:
    """The text, and the name of its encoding. A page may have `declared` one, rightly or not."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content[:2000])
    try:
        text = content.removeprefix(codecs.BOM_UTF8).decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            detail = f"The file is not valid {encoding}. Save it as UTF-8, or set another `encoding`."
            raise InvalidInput.at("/mapping/encoding", detail) from None
        content = content.removeprefix(codecs.BOM_UTF8)
        text, encoding = _as_declared(content, declared) or _guess(content, ledger)
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 5 or text.startswith("%PDF"):
        raise InvalidInput.at("/file", "The file is not a table. Send CSV, TSV, XLSX or JSON.")
    return text.replace("\0", "").lstrip("\ufeff").removesuffix("\x1a"), encoding or "utf-8"


def _as_declared(content: bytes, declared: str | None) -> tuple[str, str] | None:
    try:
        name = _WIDER.get(name := codecs.lookup(declared or "").name, name)
        return (content.decode(name), name) if name in _CODE_PAGES or name.startswith("iso8859") else None
    except (LookupError, UnicodeError):
        return None


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(content: bytes, ledger: Ledger) -> tuple[str, str]:
    # Each phrase comes with the letter before it, which shows whether it lies inside a word.
    found = islice(_FOREIGN_PHRASE.finditer(content), 5000)
    phrases = list(dict.fromkeys(_letter_before(content, at.start()) + at[0] for at in found))[:500]
    as_utf8 = b" ".join(phrases).decode(errors="replace")
    faulty = as_utf8.count("\ufffd")
    if faulty * 2 <= sum(not letter.isascii() for letter in as_utf8) - faulty and not _is_chinese(phrases):
        encoding, read_as = "utf-8", "UTF-8 with a few letters in cp1252"
        text = content.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    else:
        encoding = read_as = _code_page(phrases)
        text = content.decode(encoding, "replace")
    examples = dict.fromkeys(re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[:100_000]))
    shown = f", which gives {quoted(list(examples)[:3])}" if examples else ""
    message = f"The file is not in UTF-8 and was read as {read_as}{shown}."
    ledger.warn("encoding_guessed", f"{message} If that is wrong, set `encoding` in the mapping.")
    return text, encoding


def _letter_before(content: bytes, position: int) -> bytes:
    return letter if (letter := content[position - 1 : position]).isalpha() else b""


def _code_page(phrases: list[bytes]) -> str:
    """A few accents are too little for statistics, so the commonest code page gets the first say."""
    odd = sum(bool(_NOT_WESTERN.search(phrase.decode("cp1252", "replace"))) for phrase in phrases)
    if odd <= len(phrases) / 10:
        return "cp1252"
    sample = b" ".join(phrases)
    # Where bytes make words with sound capitals in Cyrillic or Greek, an Asian reading is only chance.
    alphabets = [name for name in ("cp1251", "cp1253") if _reads_as_words(sample.decode(name, "replace"))]
    if not alphabets and _is_chinese(phrases):
        return "gb18030"
    best = from_bytes(sample, cp_isolation=alphabets or _CODE_PAGES, threshold=0.5).best()
    return best.encoding if best else next(iter(alphabets), "cp1252")


def _is_chinese(phrases: list[bytes]) -> bool:
    """A few short words are too little for statistics, and parts of them pass for UTF-8."""
    leads = _COMMON_CHINESE.findall(sample := b" ".join(phrases))
    if not leads or leads.count(b"") > len(leads) / 20:
        return False
    return max(leads) > b"\xc8" or not _PLANT_WORDS.isdisjoint(sample.decode("gb18030", "replace"))


def _reads_as_words(sample: str) -> bool:
    words = [word for word in re.findall(r"[^\s\d!-@«»№]+", sample) if not word.isascii()]
    sound = sum(
        bool(_OTHER_ALPHABET.fullmatch(w)) and (w[1:].islower() or w.isupper() or len(w) == 1) for w in words
    )
    return sound > 0.9 * len(words)
