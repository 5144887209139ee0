"""The entry point of `panel serve lab`. It runs once for each session, so everything else lives in imports."""

import panel as pn

from lab.shell import serve_session

pn.extension("tabulator", "codeeditor", "katex")
serve_session()
