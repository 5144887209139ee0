"""Run pages without a browser."""

from lab.pages import PAGES


def run(page, given):
    """The values, and the frames that the runner would keep."""
    setup = PAGES[page].resolve(given)
    assert not setup.problems, setup.problems
    frames = []
    for frame in PAGES[page].run(setup.values):
        frames[len(frames) - bool(frames and getattr(frames[-1], "transient", False)) :] = [frame]
    return setup.values, frames
