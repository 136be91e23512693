"""Bytes to text."""

import codecs
import logging
import re
from contextlib import suppress
from pathlib import Path

from energyproc.errors import InputError

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PAGES = (
    *(f"cp{n}" for n in (1252, 1250, 1251, 932, 1253, 1254, 1257, 1255, 1256, 866, 949, 850)),
    *("koi8_r", "gb18030", "big5", "euc_jp", "iso8859_2", "mac_roman"),
)
_NOT_WESTERN = re.compile(
    r"[^\x00-\xff\u2013-\u20ac\u0152\u0153]|[\xc0-\xff]{4}|\w[¡-¬¯±³¶-¹»-¿][a-z]|[\x80-\x9f]"
)
_TELLING = re.compile(
    "[кмКМ]Вт|[Дд]ата|[Вв]ремя|[Цц]ена|日時|日付|時刻|電力|受渡|円/|Kč|zł|Höchst|März"
)
"""Words of meter and price files. A header is too short for statistics to tell its code page."""


def opening(content: bytes) -> str:
    """The first characters that are ASCII, in whatever encoding. They tell a format."""
    return content[:4096].replace(b"\x00", b"").decode("ascii", "ignore").lstrip()


def decode(path: Path, content: bytes, expected: str = "") -> str:
    """Unicode, or else the code page in which `expected` occurs, or that suits the text best."""
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if not encodings and max(even, odd) > min(len(content), 400) / 4:
        encodings = ["utf-16-be" if even > odd else "utf-16-le"]
    text = _decoded(content, encodings[0] if encodings else "utf-8-sig")
    if text is None and not encodings and (page := _code_page(content, expected)):
        log.warning(
            "%s is not UTF-8, and is read as %s.", path, page.replace("cp125", "Windows-125")
        )
        text = _decoded(content, page)
    if text is None and b"\x00" in content and _decoded(content.replace(b"\x00", b""), "utf-8"):
        line = content[: content.index(0)].count(b"\n") + 1
        raise InputError(f"{path}, row {line}: there is a NUL character in the text. Remove it.")
    if text is None:
        raise InputError(
            f"{path} is neither a workbook nor text in a known encoding. "
            "Unpack it if it is an archive, or save it as UTF-8 or xlsx."
        )
    return text


def _decoded(content: bytes, encoding: str) -> str | None:
    with suppress(UnicodeError):
        if "\x00" not in (text := content.decode(encoding).rstrip("\x00\x1a")):
            return text.replace("\ufeff", "")
    return None


def _code_page(content: bytes, expected: str) -> str | None:
    from charset_normalizer import from_bytes

    lines = (
        line for line in content[: 1 << 20].splitlines()[:-1] or [content] if not line.isascii()
    )
    sample = b"\n".join(list(dict.fromkeys(lines))[:50]) or content
    texts = {page: text for page in _PAGES if (text := _decoded(sample, page)) is not None}
    for page, text in texts.items():
        if not expected.isascii() and expected.casefold() in text.casefold():
            return page
    if telling := next((page for page, text in texts.items() if _TELLING.search(text)), None):
        return telling
    if "cp1252" in texts and not _NOT_WESTERN.search(texts["cp1252"]):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=list(texts), threshold=0.5).best() if texts else None
    return best.encoding if best else next(iter(texts), None)
