"""Run the first screen once as the server starts, so that its kernels and figures are ready for the first visitor."""

from lab.pages import PAGES
from lab.plots.template import rendered
from lab.process import yield_to_pages


def warm_up() -> None:
    yield_to_pages()
    page = next(iter(PAGES.values()))
    values = page.resolve({}).values
    frames = page.run(values)
    first = next(frames)
    for draw in page.plots(values).values():
        rendered(draw(values, [first]))
    next(frames, None)
