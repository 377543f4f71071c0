"""Joining the page's markup, style, scripts and data into one file."""

import base64
import hashlib
import html
import json
from importlib.resources import files
from string import Template
from typing import Any


def asset(name: str, package: str = "solvermap.report.page") -> str:
    return files(package).joinpath(name).read_text(encoding="utf-8")


def render_page(
    title: str, source_script: str, data: Any = None, appendix: str = "", style: str = ""
) -> str:
    """`source_script` starts the page with its source of answers; `appendix` is markup."""
    style = asset("page.css") + style
    script = "\n".join([*map(asset, ("common.js", "chart.js", "page.js")), source_script])
    # The browser itself then refuses any other script, and any other host.
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'"
    )
    return Template(asset("page.html")).substitute(
        title=html.escape(title),
        policy=policy,
        style=style,
        script=script,
        # With no "<" in it, no name can end the element that holds it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        appendix=appendix,
    )


def _hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
