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
from cavity_rom.report import figures
from cavity_rom.report.figures.saving import encoded
from cavity_rom.report.style import CURVE_SIZE

_FIELD_SIZE = (4.3, 3.5)  # inches
_FIELD_PLACE, _CURVE_PLACE = (0.105, 0.125, 0.645, 0.792), (0.17, 0.135, 0.79, 0.785)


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
    fields: bool = False  # whether the panels are pictures of the cavity, and not curves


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
        """An analysis that these inputs may not allow. If it refuses them, the page says why."""
        try:
            yield
        except InputError as error:
            self.left_out[title] = str(error)

    @property
    def plates(self) -> list[PageFigure]:
        """Every figure, in order."""
        return [i for items in self.sections.values() for i in items if isinstance(i, PageFigure)]


def render(page: Page, folder: Path | None, progress: Progress) -> bytes:
    """The HTML, with the images inside it. With a `folder`, each panel is saved there too."""
    panels = [(plate, panel) for plate in page.plates for panel in plate.panels]
    images = {}
    for done, (plate, panel) in enumerate(panels, 1):
        figure = Figure(figsize=_FIELD_SIZE if plate.fields else CURVE_SIZE, facecolor="white")
        ax = figure.add_axes(_FIELD_PLACE if plate.fields else _CURVE_PLACE)
        panel.draw(ax)
        images[plate.name, panel.name] = _data_uri(figure, plate.fields)
        if folder is not None:
            figures.save(ax, folder / f"{plate.name}-{panel.name}", force=True)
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


def _data_uri(figure: Figure, is_field: bool) -> str:
    if is_field:
        kind, content = "webp", encoded(figure, "webp", pil_kwargs={"quality": 90, "method": 2})
    else:
        kind, content = "svg+xml", encoded(figure, "svg")
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
