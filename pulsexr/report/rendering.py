"""Fill in a template."""

from typing import Any

import jinja2

from pulsexr.model.version import __version__


def render(template: str, content: dict[str, Any]) -> bytes:
    """Make a page in which the users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pulsexr.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(content, version=__version__)
    return page.encode(errors="replace")
