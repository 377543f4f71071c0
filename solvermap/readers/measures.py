"""Units of measure, as headings and notes write them. One is understood in full or not at all."""

import re
import unicodedata
from collections import Counter
from functools import cache
from typing import NamedTuple

MWH_PER_MMBTU = 1.05505585262 / 3.6
_MMBTU_PER_GJ = 1 / 1.05505585262
_MMBTU_PER_GCAL = 4.1868 * _MMBTU_PER_GJ
_T_PER_LB = 0.45359237e-3
_WATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_OTHER_CURRENCIES = "r r$ aud brl cad chf dkk idr krw nok nzd pln rp sek tl zar"
_CURRENCIES = {
    "$": "$ usd us$ dollar dollars",
    "€": "€ eur euro euros",
    "£": "£ gbp",
    "¥": "¥ yuan cny rmb jpy yen",
    "₹": "₹ rs inr",
} | {code: code for code in _OTHER_CURRENCIES.split()}


class Measure(NamedTuple):
    """`factor` times a product of powers of $, MW, h, MMBtu, t, rad and pu.

    Heat is kept apart from electric energy, so that a price of fuel is never a price of output.
    """

    factor: float
    powers: frozenset[tuple[str, int]]
    currency: str = ""

    def power_of(self, base: str) -> int:
        return dict(self.powers).get(base, 0)


def _symbols() -> dict[str, Measure]:
    symbols = {}

    def define(names: str, factor: float, currency: str = "", **powers: int) -> None:
        measure = Measure(factor, frozenset(powers.items()), currency)
        symbols.update(dict.fromkeys(names.split(), measure))

    for watt, mw in _WATTS.items():
        define(f"{watt} {watt}e {watt}el", mw, MW=1)
        define(f"{watt}h {watt}hr {watt}he {watt}hel", mw, MW=1, h=1)
        define(f"{watt}th {watt}t", mw / MWH_PER_MMBTU, MMBtu=1, h=-1)
        define(f"{watt}hth {watt}ht", mw / MWH_PER_MMBTU, MMBtu=1)
    define("megawatt megawatts", 1.0, MW=1)
    define("kilowatt kilowatts", 1e-3, MW=1)
    define("h hr hrs hour hours", 1.0, h=1)
    define("min mins minute minutes", 1 / 60, h=1)
    define("s sec second seconds", 1 / 3600, h=1)
    define("day days", 24.0, h=1)
    # The field's textbooks write MBtu for a million Btu.
    define("mmbtu mbtu dth", 1.0, MMBtu=1)
    for names, mmbtu in {"btu": 1e-6, "kbtu": 1e-3, "therm": 0.1}.items():
        define(names, mmbtu, MMBtu=1)
    for prefix, share in {"k": 1e-6, "m": 1e-3, "g": 1.0}.items():
        define(f"{prefix}j", share * _MMBTU_PER_GJ, MMBtu=1)
        define(f"{prefix}cal", share * _MMBTU_PER_GCAL, MMBtu=1)
    # A plain "ton" is left out: it may be short or metric.
    define("t tonne tonnes metricton metrictons", 1.0, t=1)
    define("shortton shorttons", 2000 * _T_PER_LB, t=1)
    define("lb lbs", _T_PER_LB, t=1)
    define("kg", 1e-3, t=1)
    define("g", 1e-6, t=1)
    define("rad radian radians", 1.0, rad=1)
    define("pu perunit fraction share", 1.0, pu=1)
    define("% pct percent percentage", 0.01, pu=1)
    for currency, names in _CURRENCIES.items():
        define(names, 1.0, currency, money=1)
    for name, currency in {"k$": "$", "kusd": "$", "k€": "€", "keur": "€", "k£": "£"}.items():
        define(name, 1e3, currency, money=1)
    define("¢ ct cent cents", 0.01, money=1)
    return symbols


_SYMBOLS = _symbols()
_TERM = re.compile(
    r"[ ·*.-]*(?P<count>[1-9]\d?[ -]?(?=min|s|h))?"
    rf"(?P<symbol>{'|'.join(map(re.escape, sorted(_SYMBOLS, key=len, reverse=True)))})"
    r"(?: ?(?:\^|\*\*)? ?(?P<exponent>-?[12])(?!\d))?"
)
_REWRITES = (
    (r"[−–]", "-"),
    (r"[(){}]", ""),
    (r"[_,]", " "),
    (r"\b([kmg]) wh\b", r"\1wh"),
    (r"\bp\.u\b\.?|\bper[ -]unit\b", "pu"),
    (r"\b(metric|short) ton", r"\1ton"),
    (r"(wh?) ?-?(?:th|thermal|fuel)\b", r"\1th"),
    # Words that say what is measured, and change no number.
    (r"(?:/|\bper )(?:start(?:[ -]?up)?|stop|shut[ -]?down)\b|co2(?:[ -]?eq?\b)?", " "),
    (r"\bof (?:pmax|capacity|max(?:imum)?|rated \w+|nameplate|pnom)\b", " "),
    (r"\b(?:in|net|el|elec|electric|hhv|lhv|gross|summer|winter|nameplate|rated)\b", " "),
    # The dollars of a given year.
    (r"\b(?:19|20)\d\d ?(?=[$€£]|usd|eur)|(?:(?<=[$€£])|(?<=usd|eur)) ?(?:19|20)\d\d\b", ""),
    (r"(?<![a-z])per(?!cent)|(?<=[wurj])per(?!cent)", "/"),
    (r"^ *1 ?/", "/"),
    (r" +", " "),
)


@cache
def parse_measure(text: str) -> Measure | None:
    """Such as "Btu/kWh", "$/MW²h" or "eur_per_mwh". All that follows a slash divides."""
    text = unicodedata.normalize("NFKC", text[:80]).casefold()
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    text = text.strip(" .-")
    if "/" not in text and not re.search(r"-[12]", text):
        text = text.replace(" ", "/", 1)  # As in "eur_mwh".
    factor, currency, powers = 1.0, "", Counter[str]()
    for index, part in enumerate(text.split("/")):
        position, part = 0, part.strip()
        if index and not part:
            return None
        while position < len(part):
            if not (term := _TERM.match(part, position)) or (term["count"] and not index):
                return None
            symbol = _SYMBOLS[term["symbol"]]
            exponent = int(term["exponent"] or 1) * (-1 if index else 1)
            factor *= (int((term["count"] or "1").rstrip(" -")) * symbol.factor) ** exponent
            powers.update({base: power * exponent for base, power in symbol.powers})
            currency, position = currency or symbol.currency, term.end()
    kept = frozenset((base, power) for base, power in powers.items() if power)
    return Measure(factor, kept, currency)


def conversion(text: str, unit: str) -> float | None:
    """What turns values in `text` into `unit`, or None if `text` is no unit of that kind.

    A bare "per MWh" or "/min" takes its numerator from `unit`.
    """
    if re.match(r"(?i)[\s_]*(?:/|per(?!cent|[\s_-]?unit))", text) and not unit.startswith("pu"):
        text = f"{unit.partition('/')[0]} {text}"
    given, wanted = parse_measure(text), parse_measure(unit)
    if given is None or wanted is None or given.powers != wanted.powers:
        return None
    return without_noise(given.factor / wanted.factor)


def without_noise(value: float) -> float:
    """A product to 15 digits, so that 10,100 Btu/kWh is exactly 10.1 MMBtu/MWh."""
    return float(f"{value:.15g}")


class Split(NamedTuple):
    """One way to read a heading: a name as a key, such as "pmax", and the text of its unit."""

    name: str
    unit: str


_BRACKETS = re.compile(r"[(\[]([^()\[\]]*(?:\([^()]*\)[^()\[\]]*)?)[)\]]")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+|[^\w\s,.:-]")
_GREEK = str.maketrans({"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "#": "no"})
_FOOTNOTE_MARK = re.compile(r"\[\d\d?\]|\([1-9]\)$")
# Outside brackets these are more often a part of the name, as in P_min, than a unit.
_NO_UNIT_ALONE = re.compile(r"(?i)(?!h)[a-z]\W?\d?|h\W?\d|min|second|(?:min|[a-z])[\W_].*")
# Single letters make a unit by chance, as "Rg" does of rands and grams.
_SURELY_A_UNIT = re.compile(r"(?i)[/%$€£¥₹]|[a-z]{3}|[kmg][wj]|p\.?u|hr|kg|lb|^h$")
_MOST_WORDS = 16


@cache
def splits_of(heading: str) -> tuple[Split, ...]:
    """Every way to part a heading into a name and a unit, with the longest unit first.

    What stands in brackets is always part of the unit, understood or not. Other words are only if
    they make one, so "Max_kW" gives ("max", "kW") and ("maxkw", "").
    """
    text = _FOOTNOTE_MARK.sub("", unicodedata.normalize("NFKC", heading[:200]))
    text = re.sub(r"^\$([^$]+)\$", r"\1", text)  # A formula in LaTeX.
    # A row of units below the header may repeat the heading's own.
    parts = dict.fromkeys(part.strip() for part in _BRACKETS.findall(text))
    bracketed = [part for part in parts if not _says_nothing(part)]
    text = _BRACKETS.sub(" ", text)
    words = list(_WORD.finditer(text))[-_MOST_WORDS:]
    spans = [(a.start(), b.end()) for i, a in enumerate(words) for b in words[i:]]
    splits = []
    for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
        unit = text[start:end]
        if _is_unit(unit):
            others = [part for part in bracketed if parse_measure(part) != parse_measure(unit)]
            splits.append(Split(name_key(text[:start] + text[end:]), " ".join([unit, *others])))
    return (*splits, Split(name_key(text), " ".join(bracketed)))


def _says_nothing(bracketed: str) -> bool:
    """Such as (net), (summer) or a dash."""
    measure = parse_measure(bracketed.strip(" -–—"))
    return measure is not None and not measure.powers and measure.factor == 1


def name_key(text: str) -> str:
    """A name in lower case without spaces. It keeps %, / and money's signs: they are units."""
    text = unicodedata.normalize("NFKC", text).casefold().translate(_GREEK)
    return re.sub(r"[^\w%/$€£¥₹]|_", "", text)


def _is_unit(text: str) -> bool:
    measure = parse_measure(text)
    is_rate = re.match(r"(?i)[tg][\W_]*(?:co2)?[\W_]*(?:per|/)?[\W_]*(?:[km]wh|mmbtu|gj)", text)
    if not _SURELY_A_UNIT.search(text):
        return False
    return bool(measure and measure.powers and (is_rate or not _NO_UNIT_ALONE.fullmatch(text)))


def unit_in(heading: str) -> str:
    """The fullest unit that a heading states, whatever its name; "" if it states none."""
    return splits_of(heading)[0].unit


def units_mentioned(note: str) -> list[str]:
    """The units that a title or a note names, other than those of a quantity such as "2 GW"."""
    words = re.findall(r"(?i)(\d ?)?(per[ -]unit|[^\s\d,;:=()\[\]][^\s,;:=()\[\]]*)", note[:2000])
    return [word.rstrip(".") for number, word in words if not number and _is_unit(word.rstrip("."))]
