"""An animation of the DNS beside the ROM."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from cavity_rom.core.progress import Progress
from cavity_rom.plot.fields import Raster, colour_limits
from cavity_rom.report.flows import FlowStatistics
from cavity_rom.storage import files

_MOST_FRAMES = 120
_FRAME_MILLISECONDS = 100
_PANEL, _MARGIN, _HEIGHT = 4.1, 1.2, 4.7  # inches


def write_movie(flows: Sequence[FlowStatistics], path: Path, progress: Progress) -> None:
    """A GIF of the vorticity at the first flow's last samples, and the others' nearest in time."""
    times, width = flows[0].times[-_MOST_FRAMES:], _PANEL * len(flows) + _MARGIN
    figure = Figure(figsize=(width, _HEIGHT), dpi=100, facecolor="white")
    canvas, raster = FigureCanvasAgg(figure), Raster.of(flows[0].mean.grid)
    limits = colour_limits(raster.grid, flows[0].mean.values, "vorticity")
    for k, flow in enumerate(flows):
        ax = figure.add_axes(((0.55 + _PANEL * k) / width, 0.12, 3.6 / width, 3.6 / _HEIGHT))
        flow.mean.plot(ax, quantity="vorticity", limits=limits, colorbar=flow is flows[-1])
    frames: list[Image.Image] = []
    for time in times:
        for ax, flow in zip(figure.axes, flows, strict=True):
            assert flow.snapshot is not None
            k = int(np.abs(flow.times - time).argmin())
            ax.images[0].set_data(raster.pixels(flow.snapshot(k).values, "vorticity"))
            ax.set_title(f"{flow.label}, t = {flow.times[k]:g}")
        canvas.draw()
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        # One palette, which the colour bar makes complete, keeps the colours from flickering.
        frames.append(
            frame.quantize(palette=frames[0] if frames else None, dither=Image.Dither.NONE)
        )
        progress("Movie", len(frames), len(times))
    buffer = io.BytesIO()
    frames[0].save(buffer, "GIF", append_images=frames[1:], duration=_FRAME_MILLISECONDS, loop=0)
    files.write_atomically(path, buffer.getvalue())
