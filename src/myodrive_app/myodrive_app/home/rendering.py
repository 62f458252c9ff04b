"""Fills the home page's templates. Users' text stays text in them."""

from pathlib import Path
from urllib.parse import urlencode

import jinja2

from myodrive.setup.rig import spoken
from myodrive_app.home.limits import setting_of


def address(page: str, **query: object) -> str:
    """Relative, so that it keeps the token."""
    given = {key: str(value) for key, value in query.items() if value}
    return f"./{page}?{urlencode(given, errors='replace')}".rstrip("?")


def sentence(text: str) -> str:
    """From an error's line. It may begin with a name or a path, which keeps its case."""
    text = " ".join(text.replace("--ceiling", "the ceiling").split())
    first = text.partition(" ")[0]
    if first.isalpha() and first.islower():
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def render(template: str, **values: object) -> str:
    study = Path.cwd().name
    return _TEMPLATES.get_template(f"{template}.html").render(study=study, **values)


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"address": address, "setting_of": setting_of}
_TEMPLATES.filters |= {
    "sentence": sentence,
    "spoken": spoken,
    "words": lambda name: name.replace("_", " "),
    "moment": lambda time: time[:16].replace("T", " "),
    "g": lambda value: f"{value:g}",
}
