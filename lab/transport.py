"""Run, Pause, Step, Reset and the scrubber."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from lab.session import Session
from lab.widgets import WIDE_TOOLTIP

_BUTTONS = {
    "Run": "Run on, or run again from the start.",
    "Pause": "Stop after the current iteration.",
    "Step": "Go forward by one iteration.",
    "Reset": "Go back to the first iteration and wait there.",
}


class Transport:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._quiet = False
        actions = (session.play, session.pause, session.step, session.reset)
        self._buttons = {
            label: pmui.Button(
                label=label,
                description=text,
                on_click=lambda _, action=action: action(),
                variant="contained" if label == "Run" else "outlined",
                size="small",
                margin=(2, 2),
                sizing_mode="stretch_width",
                sx={"minWidth": 0, "px": 0},
                stylesheets=[WIDE_TOOLTIP],
                disabled=label == "Run",
                css_classes=[label.lower()],
            )
            for (label, text), action in zip(_BUTTONS.items(), actions, strict=True)
        }
        self.buttons = pn.Row(*self._buttons.values(), sizing_mode="stretch_width", margin=(4, 8))
        self.scrubber = pmui.IntSlider(
            label="Replay",
            description="Drag to see every plot as it was at an earlier iteration.",
            start=0,
            end=1,
            size="small",
            sx={"& .MuiFormLabel-root": {"fontSize": 14}, "& .MuiSlider-root": {"py": "8px"}},
            width=220,
            margin=(6, 14, 0, 14),
            align="center",
            css_classes=["scrubber"],
        )
        self.scrubber.param.watch(self._scrubbed, "value")

    def show(self, *, starting: bool) -> None:
        """A run that is `starting` waits for the browser, which to the user is running."""
        session = self._session
        state = "running" if starting else session.job.state if session.job else "finished"
        last = len(session.result.job.frames) - 1 if session.result else 0
        self._buttons["Run"].disabled = state == "running" and session.position is None
        self._buttons["Pause"].disabled = state != "running"
        self._buttons["Step"].disabled = state == "finished" and session.position in (None, last)
        self._quiet = True
        try:
            position = last if session.position is None else min(session.position, last)
            self.scrubber.param.update(end=max(last, 1), value=position, disabled=last == 0)
        finally:
            self._quiet = False

    def _scrubbed(self, event: Any) -> None:
        if not self._quiet:
            self._session.position = None if event.new >= self.scrubber.end else event.new
