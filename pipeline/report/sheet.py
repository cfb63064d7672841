"""A figure of equal panels: saved whole for papers, and cut into panels that reflow on a page."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pipeline.report.style import Look

_POINTS_PER_INCH = 72
_PANEL, _LONE_PANEL = (3.2, 2.3), (4.0, 2.8)
_RIGHT, _BOTTOM, _TITLE_LINE, _LEGEND_LINE = 0.2, 0.52, 0.16, 0.22
_CHARACTER = 0.077
_SVG, _XLINK = "{http://www.w3.org/2000/svg}", "{http://www.w3.org/1999/xlink}"


class Drawing(NamedTuple):
    """`files` holds the whole figure by file ending, and `panels` inline `<svg>` elements."""

    files: dict[str, bytes]
    panels: list[str]
    columns: int
    width: float
    legend: list[Look]
    caption: str


class Sheet:
    """Sizes are in inches. They are fixed, because fitting a layout costs more than drawing it."""

    def __init__(
        self,
        name: str,
        titles: Sequence[str],
        columns: int,
        size: tuple[float, float] | None = None,
        left: float = 0.62,
    ) -> None:
        self.name, self.caption = name, ""
        self.legend: list[Look] = []
        size = size or (_PANEL if len(titles) > 1 else _LONE_PANEL)
        self.titles = titles = [_wrapped(title, size[0] - left) for title in titles]
        lines = max(len(title.splitlines()) for title in titles)
        size = (size[0], size[1] + _TITLE_LINE * max(0, lines - 2))
        self.columns, self._size, self._left = min(columns, len(titles)), size, left
        self._top = 0.16 + _TITLE_LINE * lines
        self.figure = Figure()
        self.panels = [self.figure.add_axes((0, 0, 1, 1), gid=f"panel{i}") for i in self._indices]
        for panel, title in zip(self.panels, titles, strict=True):
            panel.set_title(title)

    @property
    def width(self) -> float:
        return self._size[0] * self.columns

    @property
    def _indices(self) -> range:
        return range(len(self.titles))

    def label_axes(self, panel: Axes, x: str, y: str = "") -> None:
        width, height = self._size
        panel.set(xlabel=x, ylabel=y)
        panel.xaxis.set_label_coords(0.5, -0.27 / (height - self._top - _BOTTOM))
        panel.yaxis.set_label_coords(-(self._left - 0.2) / (width - self._left - _RIGHT), 0.5)

    def render(self) -> Drawing:
        corners = self._arrange()
        svg, pdf = io.StringIO(), io.BytesIO()
        with matplotlib.rc_context({"svg.hashsalt": self.name}):
            FigureCanvasSVG(self.figure).print_svg(svg, metadata={"Date": None, "Creator": None})
        FigureCanvasPdf(self.figure).print_pdf(pdf, metadata={"CreationDate": None})
        files = {"svg": svg.getvalue().encode(errors="backslashreplace"), "pdf": pdf.getvalue()}
        panels = self._cut(svg.getvalue(), corners)
        return Drawing(files, panels, self.columns, self.width, self.legend, self.caption)

    def _arrange(self) -> list[tuple[float, float]]:
        """Place the legend and the panels, and return each panel's top left corner."""
        width, height = self._size
        full_width = self.width
        labels = [_wrapped(look.label, full_width - 0.6) for look in self.legend]
        entry = 0.6 + _CHARACTER * max(map(len, labels), default=0)
        per_line = max(1, int(full_width / entry))
        strip = _LEGEND_LINE * math.ceil(len("\n".join(labels).splitlines()) / per_line) + 0.1
        full_height = strip + height * math.ceil(len(self.panels) / self.columns)
        self.figure.set_size_inches(full_width, full_height)
        if self.legend:
            self.figure.legend([*map(_handle, self.legend)], labels, loc=9, ncols=per_line)
        corners = [
            (i % self.columns * width, strip + i // self.columns * height) for i in self._indices
        ]
        for panel, (x, y) in zip(self.panels, corners, strict=True):
            panel.set_position(
                (
                    (x + self._left) / full_width,
                    1 - (y + height - _BOTTOM) / full_height,
                    (width - self._left - _RIGHT) / full_width,
                    (height - self._top - _BOTTOM) / full_height,
                )
            )
        return corners

    def _cut(self, drawing: str, corners: list[tuple[float, float]]) -> list[str]:
        root = ElementTree.fromstring(drawing)
        groups = {}
        for element in root.iter():
            element.tag = element.tag.removeprefix(_SVG)
            if target := element.attrib.pop(f"{_XLINK}href", None):
                element.set("href", target)
            if element.tag == "g":
                # Groups are numbered afresh in each figure, and a page needs unique ids.
                groups[element.attrib.pop("id", "")] = element
        pieces = []
        for i, corner in enumerate(corners):
            box = " ".join(f"{inches * _POINTS_PER_INCH:.2f}" for inches in (*corner, *self._size))
            description = f"{self.name}: {self.titles[i]}".replace("\n", ", ")
            piece = ElementTree.Element(
                "svg", {"viewBox": box, "role": "img", "aria-label": description}
            )
            if i == 0:
                piece.extend(defs for defs in root.findall("defs") if defs.find("style") is None)
            piece.append(groups[f"panel{i}"])
            pieces.append(ElementTree.tostring(piece, encoding="unicode"))
        return pieces


def _wrapped(text: str, inches: float) -> str:
    """Whole, on as many lines as it takes. It does not break at a no-break space."""
    return textwrap.fill(text, int(inches / _CHARACTER)).replace("\xa0", " ")


def _handle(look: Look) -> Line2D:
    if look.marker == "--":
        return Line2D([], [], color=look.colour, label=look.label, linestyle="--", linewidth=1)
    return Line2D(
        [], [], color=look.colour, label=look.label, marker=look.marker, markersize=6, linestyle=""
    )
