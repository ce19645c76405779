"""Figures that show one quantity of several fields, on one colour scale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cavity_rom.api.field import Field
from cavity_rom.plot.fields import colour_limits
from cavity_rom.plot.view import AXES, View, view_of
from cavity_rom.report.flows import FlowStatistics
from cavity_rom.report.page import PageFigure, Panel
from cavity_rom.report.style import METHODS

_FINE_SHARE = 0.7  # of the nodes, which a close-up holds along each axis
_CLOSE_UP_AREA = 0.1  # of the domain: a larger close-up would add little


@dataclass(frozen=True)
class Pictures:
    """Makes figures of one slice or region.

    Attributes:
        view: What they show.
        options: The `plane` and the `region` that `Field.plot` takes for it.
    """

    view: View
    options: Mapping[str, Any]

    @classmethod
    def of(cls, velocity: Field, plane: str | None = None, region: Any = None) -> "Pictures":
        """Show the whole domain or, in 3-D, by default the slice that holds most of the flow."""
        if plane is None and velocity.grid.mesh.dimension == 3:
            energies = np.sum(velocity.values[:, ::-1] ** 2, axis=0)
            plane = "zyx"[int(np.argmax(energies <= energies.min() + 1e-6 * energies.sum()))]
        return cls(view_of(velocity.grid, plane, region), {"plane": plane, "region": region})

    @classmethod
    def close_up(cls, velocity: Field) -> "Pictures | None":
        """Show where the mesh is fine, if that is a small part of a plane domain."""
        nodes = velocity.grid.nodes
        region = np.quantile(nodes, [(1 - _FINE_SHARE) / 2, (1 + _FINE_SHARE) / 2], axis=0).T
        area = np.prod(np.ptp(region, axis=1) / np.ptp(nodes, axis=0))
        return (
            cls.of(velocity, region=region) if len(region) == 2 and area < _CLOSE_UP_AREA else None
        )

    @property
    def other_planes(self) -> list[str]:
        """In 3-D, the two axes that this slice does not face."""
        return [] if self.view.position is None else [AXES[axis] for axis in sorted(self.view.axes)]

    def figure(self, name: str, title: str, reading: str, panels: Sequence[Panel]) -> PageFigure:
        """Return a figure of these panels, whose title names a slice's plane."""
        where = f", in the plane {self.view.name}" if self.view.name else ""
        return PageFigure(name, title + where, reading, panels, self.view)

    def limits(self, field: Field, quantity: str, percentile: float | None = None) -> Any:
        """Return the ends of the colours that suit `field`."""
        return colour_limits(field.grid, field.values, quantity, percentile, **self.options)

    def panels(
        self,
        fields: Mapping[str, Field],
        quantity: str,
        *,
        prefix: str = "",
        percentile: float | None = None,
        **options: Any,
    ) -> list[Panel]:
        """Return a panel for each method's field. The first sets the colours."""
        limits = self.limits(next(iter(fields.values())), quantity, percentile)
        options |= {"quantity": quantity, "limits": limits, **self.options}
        return [
            Panel(prefix + method, partial(field.plot, title=METHODS[method].label, **options))
            for method, field in fields.items()
        ]


@dataclass(frozen=True)
class Fields:
    """The velocity and the temperature of each method: their means, or those at one time."""

    velocity: dict[str, Field]
    temperature: dict[str, Field]
    time: float | None = None

    @classmethod
    def mean(cls, flows: Sequence[FlowStatistics]) -> "Fields":
        """Return the time averages."""
        temperatures = {flow.method: flow.mean_temperature for flow in flows}
        return cls(
            {flow.method: flow.mean for flow in flows},
            {method: field for method, field in temperatures.items() if field is not None},
        )

    @classmethod
    def last(cls, flows: Sequence[FlowStatistics]) -> "Fields":
        """Return the snapshots at the first flow's `telling_time`, of those that have one then."""
        time = next((flow.telling_time for flow in flows if flow.snapshot is not None), None)
        fields = cls({}, {}, time)
        for flow in flows:
            if time is None or flow.snapshot is None:
                continue
            k = flow.sample_near(time)
            if abs(flow.times[k] - time) <= flow.case.sample_every / 2:
                fields.velocity[flow.method] = flow.snapshot(k)
                if flow.temperature is not None:
                    fields.temperature[flow.method] = flow.temperature(k)
        return fields

    @classmethod
    def typical(cls, flows: Sequence[FlowStatistics]) -> "Fields":
        """Return the means or, if the window holds the start-up, the fields at its end."""
        if flows[0].starts_up and flows[0].fluctuates:
            last = cls.last(flows)
            if len(last.velocity) == len(flows):
                return last
        return cls.mean(flows)

    def title(self, quantity: str) -> str:
        """Return such as "Mean flow", or "Flow at t = 25"."""
        if self.time is None:
            return f"Mean {quantity}"
        return f"{quantity.capitalize()} at t = {self.time:g}"
