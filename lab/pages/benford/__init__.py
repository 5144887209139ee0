"""The Benford page."""

from lab.pages.benford.page import BenfordPage, Frame

PAGE = BenfordPage()

__all__ = ["PAGE", "BenfordPage", "Frame"]
