"""A chart's figure, rendered through HoloViews once for the whole server and then copied for each session.

A copy costs a quarter of a rendering. Templates hold no data, so sessions share nothing through them.
"""

import threading
from dataclasses import dataclass, replace
from typing import Any

import holoviews as hv
from bokeh.core.properties import value
from bokeh.model import Model
from bokeh.models import DataRange1d, Legend, LegendItem, Plot

from lab.plots.chart import Chart
from lab.plots.render import layer_plots, overlay

_MOST_TEMPLATES = 200
_templates: dict[str, "Rendered"] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Rendered:
    """A figure, and the parts of it that frames change."""

    figure: Any
    sources: list[Any]  # one for each layer
    bars: list[Any]  # each layer's colour bar, or None
    legend: Any
    note: Any
    corners: Any


def entries(chart: Chart) -> dict[str, list[int]]:
    """The layers under each legend entry."""
    found: dict[str, list[int]] = {}
    for index, layer in enumerate(chart.layers):
        if layer.label:
            found.setdefault(layer.label, []).append(index)
    return found


def shape(chart: Chart) -> str:
    """All that a frame cannot change."""
    layers = [(a.kind, a.color, a.style, list(a.hover), a.shade and a.shade[0]) for a in chart.layers]
    axes = (chart.xlabel, chart.ylabel, chart.xscale, chart.yscale, chart.xticks is None, chart.yticks is None)
    return repr((layers, axes, chart.square, list(entries(chart).values())))


def rendered(chart: Chart) -> Rendered:
    with _lock:
        template = _templates.pop(shape(chart), None) or _render(chart)
        _templates[shape(chart)] = template
        if len(_templates) > _MOST_TEMPLATES:
            del _templates[next(iter(_templates))]
        return Rendered(**_copy(vars(template), {}))


def _render(chart: Chart) -> Rendered:
    empty = [
        replace(a, columns={k: v[:0] for k, v in a.columns.items()}, hover={k: v[:0] for k, v in a.hover.items()})
        for a in chart.layers
    ]
    plot = hv.renderer("bokeh").get_plot(overlay(replace(chart, layers=empty), show_legend=False, responsive=True))
    figure, parts = plot.state, layer_plots(plot)
    handles = [parts[f"Layer{index}"].handles for index in range(len(empty))]
    for renderer in figure.renderers:
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    figure.update(frame_align=False, toolbar_location="above", toolbar_inner=True)
    figure.update(min_border=2, min_border_left=6, min_border_top=2, min_border_bottom=2, min_border_right=16)
    figure.toolbar.update(autohide=True, logo=None, active_scroll=None)
    for axis in figure.axis:
        axis.update(major_tick_out=0, major_tick_in=0, major_label_standoff=4)
    items = [
        LegendItem(label=value(""), renderers=[handles[i]["glyph_renderer"] for i in group])
        for group in entries(chart).values()
    ]
    legend = Legend(items=items, padding=0, margin=2, click_policy="hide", location="center", label_height=12)
    figure.add_layout(legend, "below")
    corners = None
    if chart.square:  # only the browser knows the frame's size, so it fits equal units around two unseen corners
        corners = figure.scatter(x=[0, 1], y=[0, 1], alpha=0)
        ranges = {side: DataRange1d(renderers=[corners], range_padding=0) for side in ("x_range", "y_range")}
        figure.update(match_aspect=True, **ranges)
    bars = [
        next((bar for bar in figure.right if bar.color_mapper is h.get("color_color_mapper")), None) for h in handles
    ]
    note = parts["Note"].handles["source"]
    return Rendered(figure, [h["source"] for h in handles], bars, legend, note, corners and corners.data_source)


def _copy(item: Any, copies: dict[str, Model]) -> Any:
    if isinstance(item, Model):
        if item.id not in copies:
            settings = _copy(item.properties_with_values(include_defaults=False), copies)
            kind: Any = type(item)
            copies[item.id] = copy = kind.__new__(kind)
            # A figure's own constructor would add a second set of axes and tools. The browser restyles every part
            # for the theme, and unless told not to it reports each change back, one message apiece.
            (Plot if isinstance(item, Plot) else kind).__init__(copy, **{**settings, "syncable": False})
        return copies[item.id]
    if isinstance(item, dict):
        return {key: _copy(part, copies) for key, part in item.items()}
    if isinstance(item, list):
        return [_copy(part, copies) for part in item]
    if isinstance(getattr(item, "transform", None), Model):
        return replace(item, transform=_copy(item.transform, copies))
    return item
