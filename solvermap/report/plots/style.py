"""Making and saving figures: no pyplot, no window, and users' names drawn as they are written."""

import logging
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solvermap.files import replacing
from solvermap.outputs import PICTURE_SUFFIXES, check_suffix

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

INK, MUTED, ACCENT, ALERT = "#1b2733", "#5b6b7b", "#1f6fb2", "#c2410c"

# Neighbours differ in both hue and lightness, so that stacked bands part even in grey.
_COLOURS = (
    "#2f6690 #f2b134 #3a8f7b #e58f65 #6b5b95 #a7c957 #b5475b #8ecae6 #8c6a4a #d9b8d8 "
    "#1d4e5f #f6d78b #5c8001 #f4b6a6 #4059ad #9ad1c0 #c8691c #b8bfe6 #7a3b69 #b9b4a6"
)
_FONT = "DejaVu Sans"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "font.family": [_FONT],
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e8ed",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "savefig.dpi": 130,
    "agg.path.chunksize": 10_000,
    # Text stays searchable, and the same figure gives the same file.
    "svg.fonttype": "none",
    "svg.hashsalt": "solvermap",
    "pdf.fonttype": 42,
}
_UNDATED: dict[str, Any] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def unit_colours(count: int) -> list[str]:
    """A colour for each unit or series, the same in every picture. They repeat after twenty."""
    colours = _COLOURS.split()
    return [colours[index % len(colours)] for index in range(count)]


def label(name: str, longest: int = 28) -> str:
    """A user's name for a legend, tick or title: one line, and shortened in the middle."""
    text = "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in name)
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-(longest - 1 - longest // 2) :]}"
    # A legend leaves out any label that starts with an underscore.
    return "\u200b" * text.startswith("_") + text


@contextmanager
def drawing(path: Path, width_in: float, height_in: float) -> Iterator["Figure"]:
    """Yield a figure in the house style, and save it to `path` if the block succeeds.

    `$` is plain text throughout.
    """
    suffix = check_suffix(path, PICTURE_SUFFIXES)
    from matplotlib import style
    from matplotlib.figure import Figure

    # "default" sets aside a user's matplotlibrc, which may turn on TeX.
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        yield figure
        _plain_log_ticks(figure)
        missing = _add_fallback_fonts(figure)
        with replacing(path) as draft:
            figure.savefig(draft, format=suffix[1:], metadata=_UNDATED.get(suffix))
    if missing and suffix != ".svg":
        log.info(
            "No installed font has some letters of the names, so %s shows boxes for them. "
            "Install a font for that script, or write an .svg file.",
            path,
        )


def _plain_log_ticks(figure: "Figure") -> None:
    """The usual labels of a logarithmic axis are mathtext, which is off."""
    from matplotlib.ticker import LogFormatter, LogFormatterMathtext

    class Plain(LogFormatter):
        def __call__(self, x: float, pos: int | None = None) -> str:
            return f"{x:g}" if x == 0 or super().__call__(x, pos) else ""

    for axes in figure.axes:
        for axis in axes.xaxis, axes.yaxis:
            if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                axis.set_major_formatter("{x:g}")
            if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
                axis.set_minor_formatter(Plain())


def _add_fallback_fonts(figure: "Figure") -> set[int]:
    """Give texts the installed fonts that their letters need. Returns the letters that none has."""
    from matplotlib.font_manager import findfont, fontManager, get_font
    from matplotlib.text import Text

    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    missing = {ord(c) for text in texts for c in text.get_text() if c.isprintable()}
    missing -= get_font(findfont(_FONT)).get_charmap().keys()
    families = [_FONT]
    for font in sorted(fontManager.ttflist, key=lambda font: font.name):
        # "Last Resort" has a box for every letter.
        regular = font.style == "normal" and font.weight == 400 and "Resort" not in font.name
        if missing and regular and Path(font.fname).is_file():
            found = missing & get_font(font.fname).get_charmap().keys()
            families += [font.name] * bool(found)
            missing -= found
    for text in texts:
        text.set_fontfamily([*families, "sans-serif"])
    return missing
