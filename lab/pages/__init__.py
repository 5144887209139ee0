"""The lab's pages."""

import importlib
import importlib.util

from lab.page import Page

PAGES: dict[str, Page] = {}
for _name in ("rare", "walks", "counting", "fluid", "benford"):
    try:
        _page = importlib.import_module(f"lab.pages.{_name}").PAGE
    except Exception:
        continue
    PAGES[_page.slug] = _page
