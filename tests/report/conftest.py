import base64
import io
from dataclasses import dataclass, field
from html.parser import HTMLParser

import numpy as np
import pytest

from orecast import Result, Samples
from orecast.framework.parameters import parameter
from orecast.framework.tool import REGISTRY, Tool
from orecast.report import write_report


@dataclass(frozen=True, kw_only=True)
class Show(Tool):
    """Show the sections that a test hands over."""

    label = "Show"
    variable: str = parameter(kind="column", label="Variable", help="", group="Data")
    radius: float = parameter(50.0, label="Search radius", help="How far to look.", group="Search", unit="length")
    seed: int = parameter(1, label="Seed", help="", group="Run")

    def sections(self, result):
        return result.describe(result)


del REGISTRY["Show"]


@dataclass
class Element:
    tag: str
    attributes: dict
    parts: list = field(default_factory=list)

    @property
    def text(self):
        return " ".join(" ".join(part if isinstance(part, str) else part.text for part in self.parts).split())

    def walk(self):
        for part in self.parts:
            if isinstance(part, Element):
                yield part
                yield from part.walk()

    def all(self, name):
        """The elements with this tag, class or id."""
        return [
            each
            for each in self.walk()
            if name in (each.tag, each.attributes.get("id"), *each.attributes.get("class", "").split())
        ]

    def one(self, name):
        (found,) = self.all(name)
        return found

    def rows(self):
        return [[cell.text for cell in row.all("td")] for row in self.all("tr") if row.all("td")]

    def pixels(self):
        """Red, green and blue of this element's first image, from 0 to 255."""
        from matplotlib.image import imread

        png = base64.b64decode(self.all("img")[0].attributes["src"].removeprefix("data:image/png;base64,"))
        return np.round(imread(io.BytesIO(png))[..., :3] * 255)


class Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("page", {})]

    def handle_starttag(self, tag, attrs):
        element = Element(tag, dict(attrs))
        self.open[-1].parts.append(element)
        if tag not in ("img", "meta"):
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        self.open[-1].parts.append(data)


@pytest.fixture
def make_result():
    def make(sections=(), targets=None, samples=None, settings=None, **parts):
        tool = Show(**{"variable": "Cu", **(settings or {})})
        samples = Samples([[0, 0], [1, 1]]) if samples is None else samples
        return Result(tool, samples, targets, describe=lambda _: list(sections), **parts)

    return make


@pytest.fixture
def read_report(tmp_path):
    """Write a result's report, and parse it. Every tag must be closed."""

    def read(result):
        write_report(result, tmp_path / "report.html")
        parser = Parser()
        parser.feed((tmp_path / "report.html").read_text(encoding="utf-8"))
        (page,) = parser.open
        return page

    return read
