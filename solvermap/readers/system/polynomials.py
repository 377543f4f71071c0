"""A polynomial typed in a cell. It is parsed, never evaluated."""

import re
import unicodedata

_LONGEST = 200
_TERM = re.compile(
    r"(?P<sign>[-+]|^)(?P<coefficient>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?"
    r"(?:\*?(?P<output>pg?|x|mw)(?:\^(?P<power>\d))?)?"
)


def parse_quadratic(text: str) -> tuple[float, float, float] | None:
    """The terms in 1, P and P^2 of such as "H = 200 + 8P + 0.002P^2"; None for anything else."""
    text = unicodedata.normalize("NFKC", text.replace("²", "^2")).casefold().rpartition("=")[2]
    if len(text) > _LONGEST or re.search(r"[\d.] +[\d.]", text):
        return None
    text = re.sub(r"[·×]", "*", re.sub(r"[−–]", "-", text.replace(" ", "").replace("**", "^")))
    terms, position = [0.0, 0.0, 0.0], 0
    while position < len(text):
        term = _TERM.match(text, position)
        if not term or not (term["coefficient"] or term["output"]):
            return None
        power = int(term["power"] or 1) if term["output"] else 0
        coefficient = float(term["sign"] + (term["coefficient"] or "1"))
        if power > 2 or abs(coefficient) == float("inf"):
            return None
        terms[power] += coefficient
        position = term.end()
    return (terms[0], terms[1], terms[2]) if text else None
