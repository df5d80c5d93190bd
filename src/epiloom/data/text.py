"""Names as they are compared: without regard to case, accents or punctuation."""

import re
import unicodedata
from functools import lru_cache

_UNMARKED = str.maketrans({"ł": "l", "ı": "i", "ø": "o", "đ": "d", "æ": "ae", "œ": "oe"})


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """The words of `name` in lower case, without accents, with one space between them."""
    lower = name.casefold()
    if not lower.isascii():
        parts = unicodedata.normalize("NFKD", lower.translate(_UNMARKED))
        bare = "".join(letter for letter in parts if not "\u0300" <= letter <= "\u036f")
        lower = unicodedata.normalize("NFC", bare)
    return " ".join(re.findall(r"[^\W_]+|[%+<>]", lower))
