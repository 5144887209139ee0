"""Bokeh calls this when the server starts."""

import gc
import threading
from typing import Any

import lab.shell  # noqa: F401 (imported now, not during the first request)
from lab.warmup import warm_up


def on_server_loaded(server_context: Any) -> None:
    gc.freeze()  # the libraries' objects live for ever; collections need not walk them
    threading.Thread(target=warm_up, name="tiltlab-warm-up", daemon=True).start()  # this hook blocks requests
