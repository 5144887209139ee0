"""The plots' area: one to six live plots, arranged to fit a projector."""

from collections.abc import Mapping, Sequence
from typing import Any

import panel as pn

from lab.controls import Values
from lab.page import Draw
from lab.plots.live import LivePlot, Look

# For each number of plots: the grid's columns, its areas, and the letters that fit across each plot.
_GRIDS = {
    1: ("1fr", '"a"', (80,)),
    2: ("1fr 1fr", '"a b"', (70, 70)),
    3: ("1fr 1fr", '"a b" "a c"', (70, 70, 70)),
    4: ("1fr 1fr", '"a b" "c d"', (70,) * 4),
    5: ("1.3fr 1fr 1fr", '"a b c" "a d e"', (56, 43, 43, 43, 43)),
    6: ("1fr 1fr 1fr", '"a b c" "d e f"', (47,) * 6),
}
_NARROW = {1: _GRIDS[1], 2: ("1fr", '"a" "b"', (80, 80))}  # beside an editor or a lesson


class Board:
    def __init__(self) -> None:
        self.view = pn.Column(sizing_mode="stretch_both", margin=0, css_classes=["board"], min_width=0, min_height=0)
        self._plots: dict[str, LivePlot] = {}

    def show(
        self,
        draws: Mapping[str, Draw],
        values: Values,
        frames: Sequence[Any],
        *,
        large: bool,
        svg: bool,
        dark: bool,
        narrow: bool,
    ) -> None:
        columns, areas, letters = _NARROW[len(draws)] if narrow else _GRIDS[len(draws)]
        plots = {}
        for (name, draw), room, area in zip(draws.items(), letters, "abcdef", strict=False):
            look = Look(80, 22, svg, dark) if large else Look(room, 13 if len(draws) > 2 else 15, svg, dark)
            plot = self._plots.get(name)
            plots[name] = plot = plot if plot is not None and plot.look == look else LivePlot(name, look)
            plot.pane.styles = {"grid-area": area, "overflow": "hidden"}
            plot.show(draw(values, frames))
        self._plots = plots
        panes = [plot.pane for plot in plots.values()]
        if panes != self.view.objects or self.view.styles.get("grid-template-areas") != areas:
            tracks = " ".join(f"minmax(0, {share})" for share in columns.split())
            styles = {"grid-template-columns": tracks, "grid-template-areas": areas, "grid-auto-rows": "0"}
            styles["grid-template-rows"] = "minmax(0, 1fr) " * (1 + areas.count('" "'))
            self.view.param.update(objects=panes, styles={"display": "grid", **styles})

    def clear(self) -> None:
        if self._plots:
            self._plots = {}
            self.view.objects = []
