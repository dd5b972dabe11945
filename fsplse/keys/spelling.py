"""Words and numbers as people type them."""

import math
import re
import unicodedata

from fsplse.errors import quoted

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}([ _']\d{3})+(\.\d*)?")


def plain(text: str) -> str:
    """Without the typography of word processors: special spaces, minus signs and quotation marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(dict.fromkeys(map(ord, "\u200b\ufeff\u200e\u200f"))))
        text = re.sub("[\u2212\u2013\u2014]", "-", text).replace("\u2019", "'").strip().strip("“”‘„'")
    return text.strip()


def word(value: object) -> object:
    """A key or a named value, whatever its case and separators."""
    return re.sub(r"[\s-]+", "_", plain(value).lower()) if isinstance(value, str) else value


def number(value: object) -> float:
    """Raises ValueError with the cause and the remedy."""
    if isinstance(value, list | dict):
        raise ValueError("it takes one number here, not a list or a mapping")
    text = plain(str(value))
    if _GROUPED.fullmatch(text):
        text = re.sub("[ _']", "", text)
    top, slash, bottom = (part.strip() for part in text.partition("/"))
    if _NUMBER.fullmatch(top) and (not slash or (_NUMBER.fullmatch(bottom) and float(bottom))):
        result = float(top) / float(bottom or 1) + 0.0  # Adding 0 turns −0 into 0.
        if not math.isfinite(result):
            raise ValueError(f"{quoted(text)} is too large")
        return result
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+", text):
        fraction = f", or {text.replace(',', '.')} for a decimal" if text.count(",") == 1 else ""
        raise ValueError(f"{quoted(text)} has a comma: write {text.replace(',', '')}{fraction}")
    if re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", text):
        pair = "" if text.lstrip("+-")[0] in "0," else f", or [{text.replace(',', ', ')}] for a list"
        raise ValueError(f"{quoted(text)} has a decimal comma: write {text.replace(',', '.')}{pair}")
    if not text or value is None:
        raise ValueError("it has no value")
    hint = ": write a list in brackets, as [0.2, 0.8]" if re.search(r"\d[,; ]+[-\d.]", text) else ""
    raise ValueError(f"{quoted(text)} is not a number{hint}")


def whole_number(value: object) -> int:
    """Raises ValueError with the cause and the remedy."""
    text = plain(str(value))
    if re.fullmatch(r"\+?\d{1,30}", text, re.ASCII):
        return int(text)
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        raise ValueError(f"{quoted(text)} is ambiguous: write {text.replace('.', '')} or {text.partition('.')[0]}")
    result = number(value)
    if not result.is_integer():
        raise ValueError(f"{quoted(text)} is not a whole number")
    return int(result)
