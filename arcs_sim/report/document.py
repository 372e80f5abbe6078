"""Filling a template to make one file that needs no other, and may fetch none."""

import base64
import functools
import hashlib
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from arcs_sim.errors import listed
from arcs_sim.phrasing import called, counted
from arcs_sim.version import __version__


@functools.cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("arcs_sim.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(called=called, counted=counted, listed=listed, version=__version__)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


def _asset(name: str) -> Markup:
    return Markup((files("arcs_sim.report") / "templates" / name).read_text(encoding="utf-8"))


def render(template: str, script: str | None = None, **context: Any) -> str:
    """Return a page. The browser runs no script on it but the one named here."""
    policy = (
        "default-src 'none'; base-uri 'none'; form-action 'none'; style-src 'unsafe-inline'; img-src data:"
    )
    code = _asset(script) if script else None
    if code:
        policy += f"; script-src 'sha256-{base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()}'"
    return (
        _templates()
        .get_template(template)
        .render(policy=Markup(policy), style=_asset("page.css"), script=code, **context)
    )
