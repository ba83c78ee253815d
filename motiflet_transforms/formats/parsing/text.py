"""Bytes to text, in pieces of whole lines."""

import codecs
import re
from collections.abc import Iterable, Iterator

from ...errors import MotifletError
from .. import limits
from ..notes import Note, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1252", "cp932", "gb18030", "cp949", "big5"]
_STRAY = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROLS = bytes([*range(1, 8), *range(14, 26)])


def read_text(pieces: Iterable[bytes], encoding: str | None, note: Note) -> Iterator[str]:
    """Every piece ends with a line, and every line with "\\n"."""
    rest = ""
    for text in _decoded(pieces, encoding, note):
        text = rest + text
        end = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
        text, rest = text[:end], text[end:]
        limits.check(len(rest), limits.MAX_RECORD_BYTES, "characters in a line", "split the line")
        if text:
            yield _normal(text)
    if rest:
        yield _normal(rest + "\n")


def whole_text(texts: Iterable[str], what: str, remedy: str) -> str:
    pieces, size = [], 0
    for text in texts:
        size += len(text)
        limits.check(size, limits.MAX_DOCUMENT, what, remedy)
        pieces.append(text)
    return "".join(pieces)


def blanked(texts: Iterable[str], lines: int) -> Iterator[str]:
    """The pieces with the first `lines` emptied, so that the others keep their numbers."""
    for text in texts:
        *skipped, rest = text.split("\n", lines)
        lines -= len(skipped)
        yield "\n" * len(skipped) + rest


def _normal(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for stray in "\ufeff\0\x1a":  # From joined files, fixed-width exports and DOS.
        text = text.replace(stray, "")
    return text


def _decoded(pieces: Iterable[bytes], encoding: str | None, note: Note) -> Iterator[str]:
    decoder, is_guess, is_noted = None, False, False
    for piece in pieces:
        if decoder is None:
            stated = _marked(piece) or encoding
            chosen, is_guess = stated or _guess(piece), not stated
            errors = "surrogateescape" if is_guess and chosen == "utf-8" else "strict"
            decoder = codecs.getincrementaldecoder(chosen)(errors)
        try:
            text = decoder.decode(piece)
        except UnicodeError as error:
            raise MotifletError(f"the text is not {chosen}: give its `encoding`") from error
        if is_guess and not text.isascii():
            has_strays = bool(_STRAY.search(text))
            text = text.translate(_WESTERN) if has_strays else text
            if not is_noted and (has_strays or not chosen.startswith("utf")):
                word = re.search(r"\w{0,20}[^\0-\x7f]\w*", text)
                note(
                    f"the text is not UTF-8, and {shown(word and word[0])} is read as "
                    f"{'cp1252' if has_strays else chosen}: if that looks wrong, give --encoding"
                )
                is_noted = True
        yield text


def _marked(start: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)


def _guess(start: bytes) -> str:
    """Only names depend on this: digits and separators are the same in every code page."""
    sample = start[:4096]
    for encoding, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if sample[zeros::2].count(0) > len(sample) / 3 > 8 * sample[others::2].count(0):
            return encoding
    if len(sample) - len(sample.translate(None, _CONTROLS)) > len(sample) / 50:
        raise MotifletError("this is not a known format: export it as CSV, JSON Lines or Parquet")
    if start.isascii() or not _STRAY.search(start.decode(errors="surrogateescape")[:-4]):
        return "utf-8"
    lines = b"\n".join(dict.fromkeys(re.findall(rb"[^,;\t\r\n]*+", start[:65_536])))
    words = b" ".join(word for word in lines.split(b"\n") if not word.isascii())
    # Western text has an accent here and there. Other scripts have whole words of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", words):
        return "utf-8"
    if len(_STRAY.findall(words.decode(errors="surrogateescape"))) < 2:
        return "utf-8"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "utf-8"
