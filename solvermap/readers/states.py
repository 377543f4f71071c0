"""The words in which tables say that a unit is running, off or out of service."""

import re
from enum import Enum

from solvermap.tables.cells import Cell, text_of


class State(Enum):
    RUNNING = "running"
    MUST_RUN = "must run"
    DERATED = "derated"
    # It may be started.
    OFF = "off"
    # It never runs.
    OUT = "out of service"


_YES = "1|true|t|y|yes|x|✓|✔|ja|oui|si|sí|sim|wahr|vrai"
_NO = "0|false|f|n|no|nein|non|não|falsch|faux"
# OP, SB, OS, OA and RE are the status codes of the US EIA's form 860.
_WORDS = {
    State.RUNNING: "on|online|running|run|available|avail|inservice|in|up|ok|active|enabled|op"
    "|operating|operational|operable|inoperation|existing|normal|committed|economic|synchroni[sz]ed",
    State.MUST_RUN: "mustrun",
    State.DERATED: "derated?|partialoutage",
    State.OFF: "off|offline|stopped|idle|(?:cold|hot)?standby|sb|reserveshutdown|notrunning",
    State.OUT: "out|outofservice|outoforder|oos|os|oa|re|notinservice|unavailable|notavailable"
    "|(?:on|in|under)?(?:forced|planned|scheduled|unplanned)?"
    "(?:outage|maintenance|maint|overhaul|repair)(?:outage)?"
    "|retired|decommissioned|mothballed|closed|inactive|disabled|tripped|broken"
    "|planned|proposed|(?:under)?construction|cancell?ed",
}


def flag_of(cell: Cell) -> bool | None:
    """Yes or no in any of the usual spellings; None for anything else."""
    word = text_of(cell).casefold().removesuffix(".0")
    if re.fullmatch(_YES, word):
        return True
    return False if re.fullmatch(_NO, word) else None


def state_named(cell: Cell) -> State | None:
    """The state that a cell names in words; None for anything else, yes and no included."""
    key = re.sub(r"[\s_.-]", "", text_of(cell)[:60].casefold())
    return next((state for state, words in _WORDS.items() if re.fullmatch(words, key)), None)


def state_of(cell: Cell) -> State | None:
    """As `state_named`, with yes for running and no for off."""
    flag = flag_of(cell)
    if flag is None:
        return state_named(cell)
    return State.RUNNING if flag else State.OFF
