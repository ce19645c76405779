"""What a report is made of, and how that becomes one HTML file."""

import base64
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cavity_rom.core.errors import InputError
from cavity_rom.core.progress import Progress
from cavity_rom.core.signals import check_stop
from cavity_rom.plot.curves import CURVE_SIZE
from cavity_rom.plot.view import View
from cavity_rom.report.figures.saving import encoded, save
from cavity_rom.report.layout import field_axes, shape_of

_CURVE_PLACE = (0.17, 0.135, 0.79, 0.785)
_FIELD_DPI = 160


@dataclass(frozen=True)
class Panel:
    """One pair of axes. Each is an image of its own, so that a narrow screen can stack them."""

    name: str
    draw: Callable[[Axes], Any]


@dataclass(frozen=True)
class PageFigure:
    """A numbered figure: panels, and how to read them."""

    name: str  # with a panel's, that of its files
    title: str
    reading: str
    panels: Sequence[Panel]
    view: View | None = None  # what its panels show of the domain; None for curves

    @property
    def style(self) -> str:
        """Its classes in the style sheet."""
        kind = "curves" if self.view is None else f"fields {shape_of(self.view)}"
        return f"{kind} of-{len(self.panels)}"


@dataclass(frozen=True)
class Table:
    """Rows of text, each headed by its first cell."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    reading: str = ""


@dataclass(frozen=True)
class Tile:
    """A headline number."""

    title: str
    value: str
    remark: str


@dataclass
class Page:
    """A report, filled in reading order."""

    title: str
    subtitle: str
    doubts: list[str] = field(default_factory=list)  # reasons not to trust a ROM's answer
    tiles: list[Tile] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what the reader must know to trust the tiles
    sections: dict[str, list[PageFigure | Table]] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)  # with the reason
    facts: dict[str, dict[str, str]] = field(default_factory=dict)

    def add(self, section: str, *items: PageFigure | Table) -> None:
        """Append to a section, which starts with its first item."""
        for item in items:
            self.sections.setdefault(section, []).append(item)

    @contextmanager
    def optional(self, title: str) -> Iterator[None]:
        """Run an analysis that these inputs may not allow. If it refuses, the page says why."""
        try:
            yield
        except InputError as error:
            self.left_out[title] = str(error)

    @property
    def figures(self) -> list[PageFigure]:
        """Every figure, in order."""
        items = (item for section in self.sections.values() for item in section)
        return [item for item in items if isinstance(item, PageFigure)]


def render(page: Page, folder: Path | None, progress: Progress) -> bytes:
    """Return the HTML, with the images inside it. With a `folder`, save each panel there too."""
    panels = [(figure, panel) for figure in page.figures for panel in figure.panels]
    images = {}
    for done, (figure, panel) in enumerate(panels, 1):
        check_stop()
        stem = None if folder is None else folder / f"{figure.name}-{panel.name}"
        images[figure.name, panel.name] = draw_panel(panel, figure.view, stem)
        progress("Figures", done, len(panels))
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template("page.html").render(page=page, images=images)
    return html.encode(errors="backslashreplace")  # a file's name need not be Unicode


def draw_panel(panel: Panel, view: View | None, stem: Path | None) -> str:
    """Return a panel's image as a data URI. With a `stem`, save its PDF and its CSV file too."""
    ax = _new_axes(view)
    panel.draw(ax)
    if stem is not None:
        save(ax, stem, force=True)
    return _data_uri(ax, is_field=view is not None)


def _new_axes(view: View | None) -> Axes:
    if view is None:
        return Figure(figsize=CURVE_SIZE, facecolor="white").add_axes(_CURVE_PLACE)
    return field_axes(view)


def _data_uri(ax: Axes, *, is_field: bool) -> str:
    figure = ax.get_figure(root=True)
    assert figure is not None
    kind = "webp" if is_field else "svg+xml"
    if is_field:
        content = encoded(figure, "webp", dpi=_FIELD_DPI, pil_kwargs={"quality": 90, "method": 0})
    else:
        content = encoded(figure, "svg")
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
