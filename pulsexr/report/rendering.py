"""Fill in a template, with its style and its script inside the page."""

import base64
import hashlib
import re
from importlib import resources
from typing import Any

import jinja2

from pulsexr.model.version import __version__

CHART_FILES = ("charts.css", "chart.js", "animal.js", "trace.js")


def web_file(name: str) -> str:
    """Give one of the files with which a browser draws the charts."""
    return (resources.files("pulsexr.report") / "web" / name).read_text("utf-8")


def render(template: str, content: dict[str, Any]) -> bytes:
    """Make a page in which the users' text stays text, and only our own script can run."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pulsexr.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    compact = {"separators": (",", ":"), "allow_nan": False}
    environment.policies["json.dumps_kwargs"] = compact
    style, *modules = map(web_file, (*CHART_FILES, "report.js"))
    # The modules become one, so they import nothing.
    script = re.sub(r"(?m)^import [^;]*;\n", "", "\n".join(modules))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = environment.get_template(template).render(
        content, version=__version__, style=style, script=script, digest=digest
    )
    return page.encode(errors="replace")
