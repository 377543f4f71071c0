"""What a column's heading says: a name, and perhaps a unit of measure."""

import re
import unicodedata
from typing import NamedTuple

_GREEK = str.maketrans({"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "#": "no"})
_BRACKETS = r"[(\[]([^()\[\]]*(?:\([^()]*\)[^()\[\]]*)?)[)\]]"
_TRAILING_UNIT = (
    r"(?<=\w)(?:[\s_,/]+in)?[\s_,/]+([kmg]w(?:(?:/|[\s_]per[\s_]|_)\w+)?|p\.?u\.?|[$€£].*)$"
    r"|(?<=\w)[\s_,]*(%.*|[\s_]per[\s_](?:min|minute|h|hour))$"
)
_MEASURE = re.compile(
    r"[(\[].*[)\]]|[-–—%]|[$€£¥₹].*|\S*\w/[^\W\d].*|[kmg]?w(?:h|e|atts?)?|mva|p\.?u\.?|h|hrs?|rad"
    r"|usd|eur|rs|kg|t|min|s|m|°c"
)


class Heading(NamedTuple):
    """P_max (MW) has the key "pmax" and the unit "mw": in lower case, without spaces."""

    key: str
    unit: str


def parse_heading(text: str) -> Heading:
    text = unicodedata.normalize("NFKC", text[:200]).casefold().translate(_GREEK)
    units = re.findall(_BRACKETS, text)
    name = re.sub(_BRACKETS, " ", text).strip()
    if trailing := re.search(_TRAILING_UNIT, name):
        name, units = name[: trailing.start()], [trailing[1] or trailing[2], *units]
    unit = re.sub(r"[\s_]per[\s_]|_", "/", "".join(units))
    return Heading(re.sub(r"[\W_]", "", name), unit.replace(" ", ""))


def is_measure(text: str) -> bool:
    """Whether a cell looks like a unit of measure, such as MW, ($/h) or a dash."""
    return bool(_MEASURE.fullmatch(text[:60].casefold())) and text.casefold() != "n/a"
