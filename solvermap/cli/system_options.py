"""The SYSTEM argument and the options that say how to read it, declared once."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Annotated, Any, NamedTuple

import typer

from solvermap.errors import InputError, Option
from solvermap.model import System


class SystemSource(NamedTuple):
    """SYSTEM as it was typed, with the keywords of `load_system` that the user gave."""

    text: str
    keywords: dict[str, Any]

    def load(self) -> System:
        from solvermap.readers import load_system

        return load_system(self.text, **self.keywords)


def _given_keywords(
    *,
    no_ramps: Annotated[bool, typer.Option("--no-ramps", help="Ignore ramp limits.")] = False,
    no_losses: Annotated[bool, typer.Option("--no-losses", help="Ignore network losses.")] = False,
    base_mva: Annotated[
        float | None, typer.Option(metavar="MVA", help="The loss tables are per unit on this base.")
    ] = None,
    quadratic: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN", help="Which of a and c, or alpha and gamma, multiplies P^2."
        ),
    ] = None,
    valve_points: Annotated[
        str | None,
        typer.Option(metavar="COLUMNS", help="The valve-point columns: e,f or d,e or none."),
    ] = None,
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Code page of text files that are not Unicode."),
    ] = None,
    fields: Annotated[
        list[str] | None,
        typer.Option(
            "--field", metavar="FIELD=HEADING", help="Which column holds a field. Repeatable."
        ),
    ] = None,
    scales: Annotated[
        list[str] | None,
        typer.Option("--scale", metavar="HEADING=FACTOR", help="Multiply a column. Repeatable."),
    ] = None,
    fuel_prices: Annotated[
        list[str] | None,
        typer.Option(
            "--fuel-price", metavar="FUEL=PRICE", help="A fuel's price in $/MMBtu. Repeatable."
        ),
    ] = None,
    co2_price: Annotated[
        float | None, typer.Option(metavar="PRICE", help="Charge for CO2, in $ per tonne.")
    ] = None,
) -> dict[str, Any]:
    keywords = {
        "ramps": False if no_ramps else None,
        "losses": False if no_losses else None,
        "base_mva": base_mva,
        "quadratic": quadratic,
        "valve_points": valve_points,
        "encoding": encoding,
        "fields": _pairs("fields", fields or (), "FIELD=HEADING", str.partition) or None,
        "scales": numbers_by_name("scales", scales or (), "HEADING=FACTOR") or None,
        "fuel_prices": numbers_by_name("fuel_prices", fuel_prices or (), "FUEL=PRICE") or None,
        "co2_price": co2_price,
    }
    return {name: value for name, value in keywords.items() if value is not None}


def _pairs(
    keyword: str, words: Iterable[str], form: str, split: Callable[[str, str], tuple[str, str, str]]
) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words:
        key, equals, value = (part.strip() for part in split(word, "="))
        if not (key and equals):
            raise InputError(Option(keyword), f" is {word!r}. Write it as {form}.")
        if key.casefold() in map(str.casefold, pairs):
            raise InputError(Option(keyword), f" is given twice for {key!r}. Give it once.")
        pairs[key] = value
    return pairs


def numbers_by_name(keyword: str, words: Iterable[str], form: str) -> dict[str, float]:
    """The values of a repeatable option of the form NAME=NUMBER. No name may come twice."""
    numbers = {}
    for name, text in _pairs(keyword, words, form, str.rpartition).items():
        try:
            numbers[name] = float(text)
        except ValueError:
            problem = f" has {text!r} for {name!r}, which is not a number. Write it as {form}."
            raise InputError(Option(keyword), problem) from None
    return numbers


def takes_system(
    default: str | None = None, *, load: bool = True, metavar: str = "SYSTEM", help: str = ""
) -> Callable[[Callable[..., None]], Any]:
    """Give a command the SYSTEM argument and its options; its first parameter gets the system.

    Without `load` that parameter gets a `SystemSource` instead. A command that also needs one of
    the options, such as `encoding`, names it as a parameter.
    """
    options = list(inspect.signature(_given_keywords).parameters.values())
    argument = inspect.Parameter(
        "system",
        inspect.Parameter.KEYWORD_ONLY,
        default=default or inspect.Parameter.empty,
        annotation=Annotated[
            str,
            typer.Argument(
                metavar=f"[{metavar}]" if default else metavar,
                help=help or "A bundled name, or a fleet's table, workbook, folder or case file.",
            ),
        ],
    )

    def decorate(command: Callable[..., None]) -> Any:
        wanted = dict(inspect.signature(command).parameters)
        shared = [option.name for option in options if option.name in wanted]

        @wraps(command)
        def run(system: str, **values: Any) -> None:
            keywords = _given_keywords(**{o.name: values.pop(o.name) for o in options})
            source = SystemSource(system, keywords)
            first = source.load() if load else source
            command(first, **values, **{name: keywords.get(name) for name in shared})

        own = [p for name, p in wanted.items() if name not in shared][1:]
        parameters = [argument, *(p.replace(kind=p.KEYWORD_ONLY) for p in own), *options]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return decorate
