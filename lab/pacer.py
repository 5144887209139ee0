"""Keeps the server from drawing faster than the browser can follow."""

import time

import panel as pn
from bokeh.models import CustomJS, Spacer

_FRAME_SECONDS = 0.24
_PATIENCE = 3.0  # a tab in the background never answers


class Pacer:
    """Each frame ends with a number, which the browser sends back once it has painted."""

    def __init__(self) -> None:
        self._echo = Spacer(width=0, height=0, name="0")
        answer = "const frame = cb_obj.tags[0]; requestAnimationFrame(() => setTimeout(() => { cb_obj.name = frame }))"
        self._echo.js_on_change("tags", CustomJS(code=answer))
        self.view = pn.pane.Bokeh(self._echo, margin=0)
        self.frames = 0
        self._sent = -_PATIENCE

    @property
    def painted(self) -> bool:
        return self._echo.name == str(self.frames) or time.monotonic() - self._sent > _PATIENCE

    @property
    def ready(self) -> bool:
        return self.painted and time.monotonic() - self._sent > _FRAME_SECONDS

    def sent(self, started: float) -> None:
        self.frames, self._sent = self.frames + 1, started
        self._echo.tags = [str(self.frames)]
