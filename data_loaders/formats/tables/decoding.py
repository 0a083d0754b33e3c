"""Any saved text as UTF-8 with LF line ends."""

import codecs
import re

from data_loaders.questions import Question
from hth_core.support.errors import InputError

_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gbk", "big5")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def utf8(content: bytes, encoding: str | None, notes: list[str], *, whole: bool = True) -> bytes:
    """Unless `whole`, the content is a file's beginning and may end inside a character."""
    known = _declared(content) or encoding
    if known or not content.isascii():
        try:
            b"a".decode(known or "utf-8", "ignore")  # refuses codecs that are not for text, such as zip
            text = codecs.getincrementaldecoder(known or "utf-8")().decode(content, final=whole)
        except LookupError:
            raise InputError(
                f"{known!r} is not a text encoding. Give one such as cp1252 or shift_jis."
            ) from None
        except UnicodeError:
            if known:
                raise InputError(f"The text is not valid {known}. Save it again as UTF-8.") from None
            text = _western(content)
            notes.append(
                "The text is not Unicode, so Western European is assumed. If names look wrong, set encoding."
            )
        content = text.replace("\ufeff", "").encode()
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a")


def ask_if_foreign(content: bytes, encoding: str | None) -> None:
    """Western names have an accent here and there. Longer runs are another script's code page."""
    if encoding or content.isascii() or _declared(content):
        return
    text = content.decode(errors="surrogateescape")
    if re.search(r"[\udc80-\udcff]([^\s,;]?[\udc80-\udcff]){2}", text):
        raise Question("encoding", "The text is not Unicode. Which code page was it saved in?", _CODE_PAGES)


def _western(content: bytes) -> str:
    """UTF-8 as far as it is valid, and Windows-1252 for each byte that is not."""
    text = content.decode(errors="surrogateescape")
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    )


def _declared(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without its mark: digits and separators leave every other byte zero.
    even, odd = content[:400:2], content[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and others.count(0) < 0.1 * len(others):
            return encoding
    return None
