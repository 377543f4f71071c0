"""The fields of a fleet's tables. Reading, messages and docs/own-plant.md all follow this list."""

from typing import NamedTuple

from solvermap.readers.patterns import LIMITS, NAME, POWER


class Field(NamedTuple):
    """One quantity. The patterns match a heading's name in lower case, without spaces or unit."""

    name: str
    # "" for text.
    unit: str
    default: str
    meaning: str
    headings: str = ""
    # Names that serve only where no column has a plainer one.
    second_best: str = ""
    # Names so general that they count only with a unit of the right kind, as in "Cost ($/MWh)".
    with_unit: str = ""
    # Searched for in unread headings, any of which forbids the default.
    lookalike: str = ""
    # Ways in which papers write the same unit.
    loose_units: tuple[str, ...] = ()
    # Its unit when it is given for each MW of pmax. The field is then called NAME_share.
    share_unit: str = ""


_RAMP = "ramp(?:ing)?(?:rate|limit)?"
_START = "(?:start(?:up)?|su)"
_STOP = "(?:stop|shut(?:down)?|sd)"
_CO2 = "(?:co2|carbon)?(?:emissions?)?(?:co2)?(?:rate|factor|intensity|content)?"
_PER_MW2 = ("$/MW2", "$/MWh2", "$/MW2h2")


def _ramp(name: str, meaning: str, headings: str, lookalike: str = "") -> Field:
    field = Field(name, "MW/h", "no limit", meaning, headings, lookalike=lookalike)
    return field._replace(loose_units=("MW",), share_unit="pu/h")


def _minimum_time(name: str, word: str, state: str) -> Field:
    headings = f"t?min(?:imum)?{word}(?:time)?|m{word[3]}t|{word}time(?:min(?:imum)?)?"
    meaning = f"Least time {state}, rounded up to whole periods"
    return Field(name, "h", "0", meaning, headings, lookalike=f"min(?:imum)?{word}(?:time|$)")


def _by_name(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


UNIT = Field(
    "unit", "", "1, 2, 3, ...", "Name; must differ from the others in more than case", NAME
)
LIMIT_FIELDS = _by_name(
    Field(
        "pmin",
        "MW",
        "0",
        "Least output while running",
        LIMITS["pmin"]
        + "|min(?:imum)?(?:cap|stable(?:load|output)?)|capmin|eco(?:nomic)?min|msg|lsl",
        lookalike="^(?:p|mw)?min(?!.*(?:up|down|dn|time|run|off|q|v|ute))|(?:min|minimum)$|stable|turndown",
        share_unit="pu",
    ),
    Field(
        "pmax",
        "MW",
        "required",
        "Greatest output",
        LIMITS["pmax"] + "|eco(?:nomic)?max|hsl",
        second_best="(?:net|installed|nameplate|rated|summer|winter|gross|existing|unit|gen)*"
        "(?:capacity|cap|rating|size)|pnom|rated(?:power|output)|nameplate"
        "|max(?:imum)?cap|capmax",
        with_unit="|power|installed",
    ),
)
COST_FIELDS = _by_name(
    Field(
        "c0",
        "$/h",
        "0",
        "Constant term of the cost",
        "c0|(?:cost)?(?:constant|const|noload)(?:cost|term)?|fixe?d?cost|cfix",
        lookalike="noload|const(?!r)|fix(?!.*(?:om|oandm|inv|cap))|intercept|standbycost",
        loose_units=("$",),
    ),
    Field(
        "c1",
        "$/MWh",
        "",
        "Linear term, or the one price per MWh",
        "c1|(?:cost)?linear(?:cost|term)?",
        second_best="(?:marginal|marg|variable|var|incremental|energy|generation|production"
        "|operating|running|dispatch|offer|bid)(?:cost|price)s?|srmc|mc|cvar",
        with_unit="|(?:unit|total|gen)?(?:cost|price)|offer|bid|tariff",
        loose_units=("$/MW",),
    ),
    Field(
        "c2",
        "$/MW²h",
        "0",
        "Quadratic term; may be zero or negative",
        "c2|(?:cost)?quad(?:ratic)?(?:cost|term)?",
        second_best="marginalcostquadratic",
        lookalike="quad|square",
        loose_units=_PER_MW2,
    ),
    Field("e", "$/h", "0", "Valve points add abs(e sin(f (pmin − P)))", loose_units=("$",)),
    Field("f", "rad/MW", "0", "Their frequency", loose_units=("1/MW", "rad")),
    Field(
        "cost_curve",
        "",
        "",
        "The cost as a polynomial, such as 561 + 7.92P + 0.0016P^2",
        "cost(?:curve)?(?:equation|function|polynomial)|costcurve",
    ),
    Field(
        "heat_rate",
        "MMBtu/MWh",
        "",
        "Heat input for each MWh",
        "(?:average|avg|net|fullload|incremental)?heatrate|hr",
        with_unit="heat",
    ),
    Field(
        "efficiency",
        "pu",
        "",
        "Output over heat input, in place of a heat rate",
        second_best="(?:net|thermal|electrical)?eff(?:iciency)?|eta",
    ),
    Field(
        "h0",
        "MMBtu/h",
        "0",
        "Heat input is h0 + h1 P + h2 P²",
        "h0|noloadheat(?:input|rate)?",
        with_unit="noload(?:fuel)?",
        loose_units=("MMBtu",),
    ),
    Field("h1", "MMBtu/MWh", "", "Its linear term", "h1", loose_units=("MMBtu/MW",)),
    Field("h2", "MMBtu/MW²h", "0", "Its quadratic term", "h2", loose_units=("MMBtu/MW2",)),
    Field(
        "heat_curve",
        "",
        "",
        "The heat input as a polynomial, such as 200 + 8P + 0.002P^2",
        "(?:heat(?:rate|input)?|inputoutput|io)(?:curve|equation|function|polynomial)+",
    ),
    Field(
        "fuel",
        "",
        "",
        "A label, by which a price can be given",
        "(?:primary)?fuel(?:type|name|no|id)?",
        second_best="carrier|energysource|(?:unit|gen|plant)?type?|tech(?:nology)?",
    ),
    Field(
        "fuel_price",
        "$/MMBtu",
        "",
        "Cost is fuel price × heat + vom × P",
        "fuel(?:price|cost)s?",
        with_unit="|fuel|price",
    ),
    Field(
        "fuel_cost",
        "$/MWh",
        "",
        "Fuel's cost for each MWh, where no heat rate is known",
        with_unit="fuel(?:cost|price)?s?",
    ),
    Field(
        "vom",
        "$/MWh",
        "0",
        "Variable operation and maintenance",
        "(?:nonfuel)?v(?:ar|ariable)?o(?:and|n)?m(?:cost|charge)?s?",
        with_unit="o(?:and)?m(?:cost)?",
        lookalike="^(?!fix|fom).*(?:vom|var.*om|oandm)|^om|^var.*cost|nonfuel(?!.*(?:start|shut))",
    ),
    Field(
        "co2_per_heat",
        "t/MMBtu",
        "unknown",
        "Emissions for each MMBtu",
        "co2perheat",
        with_unit=_CO2,
    ),
    Field("co2_per_mwh", "t/MWh", "unknown", "Emissions for each MWh", "co2permwh", with_unit=_CO2),
)
STATE_FIELDS = _by_name(
    Field(
        "in_service",
        "",
        "yes",
        "Yes or no. A unit that is out of service is left out",
        "(?:is)?(?:inservice|enabled|active|operational)",
    ),
    Field(
        "out_of_service",
        "",
        "no",
        "The same, the other way round",
        "(?:is|on|in)?(?:out|outofservice|retired|mothballed|maintenance|outage|unavailable)",
    ),
    Field(
        "status",
        "",
        "running",
        "On, off, out, retired, maintenance, must run; or 1 and 0",
        "(?:unit|gen|operating|op|current)?status|online|on|onoff|running|committed",
        lookalike="status",
    ),
    Field(
        "available",
        "MW",
        "pmax",
        "Lowers pmax; below pmin, the unit is out",
        f"(?:is)?(?:avail(?:able)?|derated(?:to)?)(?:{POWER}|pmax|max|cap)?",
        lookalike="derat|^avail|^unavail",
        share_unit="pu",
    ),
    Field("must_run", "", "no", "Yes or no. Such a unit is never off", "mustrun"),
    Field(
        "count",
        "",
        "1",
        "So many identical units. It is read only when it is named",
        lookalike="^(?:n|no|nr|num|number)(?:of)?(?:units|generators)$|^(?:unit)?count$|^quantity|^qty",
    ),
    Field("zones", "", "none", "Prohibited zones as papers print them: [210 240] [350 380]"),
)
RAMP_FIELDS = _by_name(
    Field(
        "p0",
        "MW",
        "none",
        "Output an hour ago; with it, the ramps narrow the limits",
        "pg?i?[0o]i?|pinit(?:ial)?|pprev(?:ious)?|(?:initial|previous|current|present)" + POWER,
    ),
    _ramp(
        "ramp_up",
        "Greatest rise",
        f"(?:max)?(?:{_RAMP}up|up{_RAMP})(?:rate|limit)?|(?:ur|ru|rup|url|rur|up)i?",
    ),
    _ramp(
        "ramp_down",
        "Greatest fall",
        f"(?:max)?(?:{_RAMP}(?:down|dn)|down{_RAMP})(?:rate|limit)?"
        "|(?:dr|rd|rdown|rdn|drl|rdr|down)i?",
    ),
    _ramp(
        "ramp",
        "Both at once",
        f"(?:max)?{_RAMP}(?:max)?",
        "^(?!.*(?:cost|start|shut|time|agc|\\d|q$)).*ramp",
    ),
)
COMMITMENT_FIELDS = _by_name(
    _minimum_time("min_up", "(?:up|run|on|u)", "on"),
    _minimum_time("min_down", "(?:down|dn|off|d)", "off"),
    Field(
        "start_cost",
        "$",
        "0",
        "Cost of a start, or of a hot one",
        f"(?:hot)?{_START}costs?(?:hot)?|hot(?:{_START})?cost|c(?:osts?)?{_START}|hsc|stcost",
        with_unit=f"(?:hot)?{_START}",
        lookalike="^(?!.*(?:cold|warm)).*start.*cost",
        share_unit="$/MW",
    ),
    Field(
        "cold_start_cost",
        "$",
        "start_cost",
        "Cost of a cold start",
        f"cold(?:{_START})?cost|{_START}costcold|csc",
        with_unit=f"cold{_START}",
        share_unit="$/MW",
    ),
    Field(
        "cold_start_after",
        "h",
        "",
        "A start is cold after more hours off than this",
        "coldstartafter",
    ),
    Field(
        "stop_cost", "$", "0", "Cost of a stop", f"{_STOP}costs?|costs?{_STOP}", share_unit="$/MW"
    ),
    Field(
        "start_limit",
        "MW",
        "no limit",
        "Most output in the first period after a start",
        f"{_START}(?:ramp)?(?:limit|ramp)|ramp{_START}(?:limit)?",
        loose_units=("MW/h",),
        share_unit="pu",
    ),
    Field(
        "stop_limit",
        "MW",
        "no limit",
        "Most output in the last period before a stop",
        f"{_STOP}(?:ramp)?(?:limit|ramp)|ramp{_STOP}(?:limit)?",
        loose_units=("MW/h",),
        share_unit="pu",
    ),
    Field(
        "initial_hours",
        "h",
        "as p0 says, else free",
        "On for so long if positive, off if negative",
        "ini(?:t|tial)?(?:hours|status|state)",
    ),
)
_ZONE = "(?:zone|poz)?p?"
ZONE_FIELDS = _by_name(
    Field(
        "low",
        "MW",
        "required",
        "Outputs strictly between low and high are forbidden",
        f"{_ZONE}(?:low|lower|lo|min|from|start)(?:limit|bound)?",
    ),
    Field("high", "MW", "required", "", f"{_ZONE}(?:high|upper|hi|up|max|to|end)(?:limit|bound)?"),
)
POINT_FIELDS = _by_name(
    Field("mw", "MW", "required", "An output", f"{POWER}|upto|breakpoint", with_unit="|point|to"),
    Field(
        "cost", "$/h", "", "The whole cost at that output; or", "(?:total)?cost", loose_units=("$",)
    ),
    Field(
        "heat",
        "MMBtu/h",
        "",
        "the heat input at that output; or",
        "heat(?:input)?",
        with_unit="fuel",
    ),
    Field(
        "price",
        "$/MWh",
        "",
        "the price of each MWh from the output before, or from 0, up to it",
        "price|offer|bid|(?:marginal|incremental)cost",
        with_unit="cost",
    ),
)
START_FIELDS = _by_name(
    Field(
        "hours_off",
        "h",
        "required",
        "The cost holds after more hours off than this",
        "(?:hours|time)?off(?:time)?|downtime",
        with_unit="after",
    ),
    Field("cost", "$", "required", "Cost of the start", f"(?:{_START})?cost"),
)
UNIT_FIELDS = LIMIT_FIELDS | COST_FIELDS | STATE_FIELDS | RAMP_FIELDS | COMMITMENT_FIELDS
FUEL_FIELDS = LIMIT_FIELDS | COST_FIELDS
TABLE_FIELDS = {
    "units": UNIT_FIELDS,
    "fuels": FUEL_FIELDS,
    "points": POINT_FIELDS,
    "zones": ZONE_FIELDS,
    "starts": START_FIELDS,
}
