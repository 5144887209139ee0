"""The adapter that renders a chart through HoloViews once, then streams frames into its data sources.

Replacing the HoloViews object costs about thirty times as much.
"""

import textwrap
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.models import ColorBar, DataRange1d, Legend, LegendItem, SaveTool

from engine.jit import Array
from lab.plots.chart import Chart, Layer
from lab.plots.render import extent, hover_columns, layer_plots, overlay, set_ticks, shade_limits, text

# The names that HoloViews gives to our columns.
_FIELDS = {"opacity": "alpha", "value": "color"}
_BOX_FIELDS = {"x0": "left", "x1": "right", "y0": "bottom", "y1": "top", **_FIELDS}


@dataclass(frozen=True)
class Look:
    """How a plot's place on the page shapes it."""

    letters: int = 44  # that fit on one line
    font: int = 13
    svg: bool = False


class LivePlot:
    def __init__(self, name: str, look: Look) -> None:
        self.name, self.look = name, look
        self.pane = pn.pane.Bokeh(sizing_mode="stretch_both", margin=(2, 6), min_width=0, min_height=0)
        self._shape: Any = None
        self._chart: Chart | None = None
        self._ranges: Any = None

    def show(self, chart: Chart) -> None:
        fresh = _shape(chart) != self._shape
        previous, self._chart = None if fresh else self._chart, chart
        if fresh:
            self._render(chart)
        for index, layer in enumerate(chart.layers):
            if previous is None or not _same_data(layer, previous.layers[index]):
                self._write(layer, self._parts[f"Layer{index}"].handles)
        self._caption(chart)
        self._frame()
        if fresh:
            self.pane.object = self._figure

    def _render(self, chart: Chart) -> None:
        plot = hv.renderer("bokeh").get_plot(overlay(chart, show_legend=False, responsive=True))
        self._shape, self._parts, self._ranges = _shape(chart), layer_plots(plot), None
        self._figure = figure = plot.state
        figure.update(name=self.name, output_backend="svg" if self.look.svg else "canvas", min_border=6)
        figure.update(toolbar_location="above", toolbar_inner=True, min_border_right=16)
        figure.title.offset = -3 * self.look.font
        figure.update(frame_align=False, min_border_left=None, min_border_top=2, min_border_bottom=2)
        figure.stylesheets = [f":host {{ font-size: {self.look.font}px; --bokeh-font-size: {self.look.font}px; }}"]
        figure.toolbar.update(autohide=True, logo=None, active_scroll=None)
        figure.select_one(SaveTool).filename = self.name
        for axis in figure.axis:
            axis.update(major_tick_out=0, major_tick_in=0, major_label_standoff=4)
        self._legend = Legend(padding=0, margin=2, click_policy="hide", location="center", label_height=12)
        self._entries: Any = None
        figure.add_layout(self._legend, "below")
        if chart.square:
            # Only the browser knows the frame's size, so it fits equal units around two unseen corners.
            self._corners = figure.scatter(x=[0, 1], y=[0, 1], alpha=0)
            for side in ("x_range", "y_range"):
                setattr(figure, side, DataRange1d(renderers=[self._corners], range_padding=0))
            figure.match_aspect = True

    def _write(self, layer: Layer, handles: dict[str, Any]) -> None:
        handles["source"].data = _source_data(layer)
        if layer.shade:
            low, high = shade_limits(layer)
            handles["color_color_mapper"].update(low=low, high=high)
            bar = self._figure.select_one({"type": ColorBar, "color_mapper": handles["color_color_mapper"]})
            bar.update(title=text(layer.shade[1]), visible=_filled(layer))

    def _caption(self, chart: Chart) -> None:
        figure = self._figure
        figure.title.text = text(textwrap.fill(chart.title, self.look.letters, max_lines=2, placeholder="…"))
        figure.xaxis.axis_label, figure.yaxis.axis_label = text(chart.xlabel), text(chart.ylabel)
        for axis, ticks in ((figure.xaxis[0], chart.xticks), (figure.yaxis[0], chart.yticks)):
            if ticks is not None:
                set_ticks(axis, {float(at): label for at, label in ticks.items()})
        entries: dict[str, list[int]] = {}
        for index, layer in enumerate(chart.layers):
            if layer.label and _filled(layer):
                entries.setdefault(layer.label, []).append(index)
        if entries != self._entries:
            self._entries = entries
            self._legend.ncols = _columns([len(label) + 6 for label in entries], self.look.letters)
            self._legend.items = [
                LegendItem(
                    index=_boldest(chart.layers[members[0]]) if len(members) == 1 else None,
                    label={"value": text(label)},
                    renderers=[self._parts[f"Layer{index}"].handles["glyph_renderer"] for index in members],
                )
                for label, members in entries.items()
            ]

    def _frame(self) -> None:
        """Move the axes only when the data ask for it, so that a user's zoom survives."""
        assert self._chart is not None
        figure, chart = self._figure, self._chart
        ranges = [extent(chart, "x"), extent(chart, "y")]
        if (ranges, chart.note) == self._ranges:
            return
        self._ranges = (ranges, chart.note)
        if chart.square:
            self._corners.data_source.data = dict(zip("xy", map(list, ranges), strict=True))
        else:
            for axis, (low, high) in zip((figure.x_range, figure.y_range), ranges, strict=True):
                axis.update(start=low, end=high, reset_start=low, reset_end=high)
        note = text(textwrap.fill(chart.note, self.look.letters * 2 // 3))
        middle = {axis: [sum(ends) / 2] for axis, ends in zip("xy", ranges, strict=True)}
        self._parts["Note"].handles["source"].data = {**middle, "Label": [note]}


def _shape(chart: Chart) -> Any:
    layers = [(a.kind, a.color, a.style, list(a.hover), a.shade and a.shade[0]) for a in chart.layers]
    axes = (chart.xlabel, chart.ylabel, chart.xscale, chart.yscale, chart.xticks is None, chart.yticks is None)
    return layers, axes, chart.square


def _filled(layer: Layer) -> bool:
    places = [column for name, column in layer.columns.items() if name[0] in "xyv"]
    return bool(np.isfinite(sum(places)).any())


def _boldest(layer: Layer) -> int | None:
    """The row that stands for a layer in the legend."""
    return int(np.argmax(layer.columns["opacity"])) if "opacity" in layer.columns else None


def _same_data(new: Layer, old: Layer) -> bool:
    pairs = zip([*new.columns.values(), *new.hover.values()], [*old.columns.values(), *old.hover.values()], strict=True)
    return new.shade == old.shade and all(a.shape == b.shape and a.tobytes() == b.tobytes() for a, b in pairs)


def _source_data(layer: Layer) -> dict[str, Array]:
    columns = layer.columns
    if layer.kind == "band":
        return {"x": np.append(columns["x"], columns["x"][::-1]), "y": np.append(columns["y0"], columns["y1"][::-1])}
    fields = _BOX_FIELDS if layer.kind == "boxes" else _FIELDS
    return {**{fields.get(name, name): column for name, column in columns.items()}, **hover_columns(layer)}


def _columns(widths: list[int], room: int) -> int:
    """The most legend columns that fit."""
    for count in range(len(widths), 1, -1):
        if sum(max(widths[start::count]) for start in range(count)) <= room:
            return count
    return 1
