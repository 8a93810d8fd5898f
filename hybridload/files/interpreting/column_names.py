"""Columns' names, compared whatever their case, accents, punctuation and units."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A column's name in lower-case words, without accents or punctuation."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub("[°º]", " deg ", name))
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not "\u0300" <= c <= "\u036f")
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", plain).lower()))


def unbracketed(name: str) -> str:
    """`words`, without what stands in brackets."""
    return words(re.sub(r"[(\[].*?[)\]]", " ", name))


def matching(names: list[str], pattern: str | None) -> list[str]:
    """The columns whose whole name, with or without its brackets, matches."""
    if pattern is None:
        return []
    pattern = re.sub("(?<=[a-z]) (?=[a-z])", " ?", pattern)  # ActualLoad may come as ACTUALLOAD
    return [
        name
        for name in names
        if re.fullmatch(pattern, words(name)) or re.fullmatch(pattern, unbracketed(name))
    ]


def mentioning(names: list[str], pattern: str, without: str = r"(?!)") -> list[str]:
    return [name for name in names if re.search(pattern, words(name)) and not re.search(without, words(name))]


def find_column(names: list[str], wanted: str | None) -> list[str]:
    """The column that the user means, whatever the letter case and unit, if it is among them."""
    if wanted is None:
        return []
    return [wanted] if wanted in names else matching(names, re.escape(words(wanted)))[:1]
