"""Self-contained pages. Everything put into one is escaped."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

_BASE = "base.html"


def render_page(template: Path, figures: Mapping[str, bytes], **values: Any) -> str:
    """`template` extends the base page. `figures` are PNG files, by name."""
    loader = FileSystemLoader([template.parent, Path(__file__).parent])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    images = {name: base64.b64encode(data).decode() for name, data in figures.items()}
    environment.globals |= {"images": images, "base": _BASE}
    return environment.get_template(template.name).render(**values)
