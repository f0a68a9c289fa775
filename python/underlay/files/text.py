# SPDX-License-Identifier: GPL-3.0-or-later
"""Text from bytes, in whichever encoding an editor or a spreadsheet saved it."""

import codecs

import numpy as np

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = {0xFEFF: None, 0x200B: None, 0xA0: " ", 0x2009: " ", 0x202F: " "}


def decode(content: bytes) -> str:
    """Decode UTF-8, -16 or -32, with plain spaces and line ends.

    In an unmarked file, bytes that are not UTF-8 become U+FFFD. The code page is never guessed:
    they do no harm in a comment or a title, and are an error in a number, a key or a file name.
    """
    encoding = _encoding(content)
    try:
        text = content.decode(encoding or "utf-8", "strict" if encoding else "replace")
    except UnicodeDecodeError:
        raise ValueError(f"is truncated or damaged {encoding} text") from None
    if "\0" in text:
        raise ValueError("is binary data, not text")
    if not text.isascii():
        text = text.translate(_INVISIBLE)
    return text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:256]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None


def as_text(value: object) -> str:
    """A text that a binary file stores, or a list of them joined by commas; '' for all else."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, np.ndarray) and value.dtype.kind in "OSU":
        return ",".join(filter(None, map(as_text, value.flat)))
    return str(value) if isinstance(value, str) else ""
