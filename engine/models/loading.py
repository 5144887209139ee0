"""From a catalogue id, a model file or an SBML file to a problem."""

import re
from pathlib import Path

from engine.models.model_file import read_model
from engine.models.problem import Problem
from engine.readers.text import decode, read_bytes

__all__ = ["loads"]


def loads(text: str, name: str = "The model") -> Problem:
    """The problem in the text of a model file or of an SBML file. Errors begin with `name`."""
    if not text.lstrip().startswith("<"):
        return read_model(text, name)
    from engine.models.sbml import read_sbml  # libSBML is slow to import

    return read_sbml(text, name)


def model_text(data: bytes, name: str) -> str:
    """A model file's text. XML may declare a code page."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](iso-8859-\d|windows-125\d|latin1)[\"']", data, re.IGNORECASE)
    return decode(data, name, fallback=declared[1].decode().replace("8859-0", "8859-1") if declared else None)


def load_file(path: str | Path) -> Problem:
    return loads(model_text(read_bytes(path), str(path)), str(path))
