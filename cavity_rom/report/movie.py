"""An animation of the DNS beside the ROM."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from cavity_rom.api.field import Field
from cavity_rom.core.progress import Progress
from cavity_rom.core.signals import check_stop
from cavity_rom.plot.quantities import at_pixels
from cavity_rom.plot.raster import raster_of
from cavity_rom.report.flows import FlowStatistics
from cavity_rom.report.layout import field_axes, room_for, shape_of
from cavity_rom.report.pictures import Pictures
from cavity_rom.storage import files

_MOST_FRAMES = 120
_FRAME_MILLISECONDS = 100
_DPI = 125


def write_movie(flows: Sequence[FlowStatistics], path: Path, progress: Progress) -> None:
    """Write a GIF of the first flow's last samples, beside the others' that are nearest in time.

    It shows the temperature if there is one, and else the vorticity.
    """
    first = flows[0]
    heated = all(flow.temperature is not None for flow in flows)
    quantity = "temperature" if heated else "vorticity"
    pictures = Pictures.close_up(first.mean) or Pictures.of(first.mean)
    raster = raster_of(first.mean.grid, pictures.view)
    figure = _empty_frame(pictures, len(flows))
    limits = pictures.limits(_field(first, -1, heated), quantity)
    for ax, flow in zip(figure.axes, flows, strict=True):
        _field(flow, -1, heated).plot(ax, quantity=quantity, limits=limits, **pictures.options)
        for isotherms in list(ax.collections):
            isotherms.remove()
    canvas = FigureCanvasAgg(figure)
    times = first.times[-_MOST_FRAMES:]
    frames: list[Image.Image] = []
    for time in times:
        check_stop()
        for ax, flow in zip(figure.axes, flows, strict=True):
            k = flow.sample_near(time)
            ax.images[0].set_data(at_pixels(raster, _field(flow, k, heated).values, quantity))
            ax.set_title(f"{flow.label}, t = {flow.times[k]:g}", fontsize=11)
        canvas.draw()
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        # One palette, which the colour bar makes complete, keeps the colours from flickering.
        palette = frames[0] if frames else None
        frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))
        progress("Movie", len(frames), len(times))
    buffer = io.BytesIO()
    frames[0].save(buffer, "GIF", append_images=frames[1:], duration=_FRAME_MILLISECONDS, loop=0)
    files.write_atomically(path, buffer.getvalue())


def _empty_frame(pictures: Pictures, count: int) -> Figure:
    """Return a figure with axes for `count` pictures: in a column if they are wide, else a row."""
    room = np.array(room_for(pictures.view))
    stacked = shape_of(pictures.view) == "wide"
    size = room * ((1, count) if stacked else (count, 1))
    figure = Figure(figsize=tuple(size), dpi=_DPI, facecolor="white")
    for k in range(count):
        corner = room * ((0, count - 1 - k) if stacked else (k, 0))
        field_axes(pictures.view, figure, tuple(corner))
    return figure


def _field(flow: FlowStatistics, k: int, heated: bool) -> Field:
    read = flow.temperature if heated else flow.snapshot
    assert read is not None
    return read(k)
