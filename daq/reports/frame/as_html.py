"""A document as one printable page that needs no other file and runs no script."""

from functools import cache
from importlib.resources import files
from itertools import count

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup

from daq.reports.frame import wording
from daq.reports.frame.document import Document
from daq.reports.frame.plots import Plot


@cache
def _template() -> Template:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))


def as_html(document: Document) -> str:
    numbers = count(1)

    def drawn(plot: Plot) -> Markup:
        from daq.reports.frame.drawing import svg

        return Markup(svg(plot, document.zone, f"plot{next(numbers)}"))

    return _template().render(document=document, wording=wording, drawn=drawn, kind=lambda item: type(item).__name__)
