"""The bundled systems and profiles: ordinary tables. Each system's about.toml gives its source."""

from pathlib import Path
from typing import NamedTuple

from solvermap.errors import InputError

_HOME = Path(__file__).parent / "systems"
_PROFILES = Path(__file__).parent / "profiles"


class About(NamedTuple):
    """Where a bundled system's numbers come from, and what to know before relying on them."""

    source: str
    caveats: list[str]


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in _HOME.glob("*/units.csv"))


def bundled_folder(name: str) -> Path:
    if name not in bundled_names():
        raise InputError(
            f"No bundled system is called {name!r}. They are: {', '.join(bundled_names())}."
        )
    return _HOME / name


def bundled_profiles() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_PROFILES.glob("*.csv"))}


def about(name: str) -> About:
    import tomllib

    return About(**tomllib.loads((bundled_folder(name) / "about.toml").read_text("utf-8")))
