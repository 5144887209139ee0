"""The Rare events page."""

from lab.pages.rare.page import RarePage

__all__ = ["PAGE"]

PAGE = RarePage()
