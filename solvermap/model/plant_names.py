"""Telling wind and solar plants by their names."""

import re
import unicodedata
from typing import Literal

Kind = Literal["wind", "solar", "other"]

_KIND_WORDS: dict[Kind, str] = {
    "wind": r"(?:on|off)?(?:shore)?wind(?:on|off)?(?:shore)?(?:farm|park|power|energy|energie|kraft"
    r"|gen|generation|output|prod|production|turbine|plant|total|forecast|actual|[kmg]wh?)?s?"
    r"|eolien(?:ne)?|eolic[ao]|vind(?:kraft)?|wiatr\w*|tuuli\w*|風力\w*|风电\w*|풍력\w*",
    "solar": r"(?:rooftop|rt|utility|u|d)?(?:solar(?:pv)?|pv)(?:farm|park|power|energy|gen"
    r"|generation|output|prod|production|plant|total|forecast|actual|[kmg]wh?)?s?"
    r"|[pf]h?otovolta\w+|solaire|solare|solkraft|zon|太陽光\w*|光伏\w*|태양광\w*",
}


def words_of(name: str) -> list[str]:
    """The words of a name such as 309_WIND_1 or OffshoreWind, in lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-zV])", " ", name[:200])
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", spaced))
    return re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", bare).casefold())


def kinds_named(name: str) -> list[Kind]:
    """Wind, solar or both, if a whole word of the name says so. Windsor is not wind."""
    words = words_of(name)
    return [k for k, word in _KIND_WORDS.items() if any(re.fullmatch(word, own) for own in words)]


def kind_named(name: str) -> Kind:
    kinds = kinds_named(name)
    return kinds[0] if len(kinds) == 1 else "other"
