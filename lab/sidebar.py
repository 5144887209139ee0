"""The controls on the left, kept in step with a page's setup."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import panel as pn

from lab.controls import Control
from lab.editor import Editor
from lab.markup import heading
from lab.page import Setup
from lab.widgets import Change, Field


class Sidebar:
    def __init__(self, change: Change, complain: Callable[[str], None]) -> None:
        self._change, self._complain = change, complain
        self._fields: dict[str, Field | Editor] = {}
        self._headings: dict[str, Any] = {}
        self.view = pn.Column(sizing_mode="stretch_width", margin=(0, 0, 20, 0))
        self.editors = pn.Row(sizing_mode="stretch_height", margin=0)

    def show(self, setup: Setup, typed: Collection[str] = ()) -> None:
        """Widgets that can stay do, so a slider survives its own drag. Those in `typed` keep what the user put."""
        shown = [c for c in setup.controls if c.section]
        fields = {control.key: self._field(control, setup.values[control.key], typed) for control in shown}
        # While a model cannot be read, the controls that came from it stay where they are.
        self._fields = fields if setup.complete else {**self._fields, **fields}
        objects = []
        for section in dict.fromkeys(field.control.section for field in self._fields.values()):
            objects.append(self._heading(section))
            objects += [field.view for field in self._fields.values() if field.control.section == section]
        if objects != self.view.objects:
            self.view.objects = objects
        panels = [field.panel for field in self._fields.values() if isinstance(field, Editor)]
        if panels != self.editors.objects:
            self.editors.objects = panels

    @property
    def editing(self) -> bool:
        return any(panel.visible for panel in self.editors.objects)

    def clear(self) -> None:
        self._fields = {}

    def show_error(self, message: str) -> None:
        for field in self._fields.values():
            if isinstance(field, Editor):
                field.show_error(message)

    def _field(self, control: Control, value: Any, typed: Collection[str]) -> Field | Editor:
        field = self._fields.get(control.key)
        if field is not None and _looks(field.control) == _looks(control):
            field.control = control
            if control.key not in typed:
                field.set(value)
            return field
        if control.kind in ("document", "grid"):
            return Editor(control, value, self._change, self._complain)
        return Field(control, value, self._change)

    def _heading(self, section: str) -> Any:
        if section not in self._headings:
            self._headings[section] = pn.pane.HTML(heading(section), margin=(8, 10, 2, 10))
        return self._headings[section]


def _looks(control: Control) -> Control:
    return replace(control, default=None, resets=(), read=bytes.decode, cells=None, filename="")
