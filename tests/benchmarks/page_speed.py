"""The lab in Chromium: launch to first plot, slider to new frame, and frames a second."""

import tempfile
import time
from statistics import median

from tests.benchmarks.table import header, row
from tests.browser import Lab, Server, chromium

_ROWS = "() => Bokeh.documents[0].get_model_by_name('drift').renderers[1].data_source.data.left.length"


def launch(browser, **environment):
    started = time.perf_counter()
    with Server(**environment) as server:
        lab = Lab(browser, server)
        lab.page.goto(server.url)
        lab.page.locator(".answer").wait_for()
        words = time.perf_counter() - started
        lab.page.locator(".board .bk-Figure").first.wait_for()
        lab.context.close()
        return f"{time.perf_counter() - started:.1f} s (a message after {words:.1f} s)"


def main():
    header("The lab", "what", "measured")
    with chromium() as browser:
        with tempfile.TemporaryDirectory() as empty:
            row("launch to first plot, cold", launch(browser, NUMBA_CACHE_DIR=empty))
        launch(browser)
        row("launch to first plot, warm", launch(browser))
        with Server() as server:
            opening, sliding, auditing = [], [], []
            for _ in range(6):
                lab, started = Lab(browser, server), time.perf_counter()
                lab.open()
                opening.append(time.perf_counter() - started)
                sliding.append(_slide(lab.finish()))
                lab.context.close()
            row("opening the page to five drawn plots", f"{median(opening[1:]):.2f} s")
            row("slider to new frame", f"{median(sliding[1:]):.2f} s")
            lab = Lab(browser, server).open("view=debug&set.level=80")
            for _ in range(5):
                before, started = lab.finish().answer().split("Exact")[2], time.perf_counter()
                lab.control("tilt.serve1").get_by_role("slider").press("ArrowRight")
                lab.until(lambda: lab.answer().split("Exact")[2] != before)  # noqa: B023
                auditing.append(time.perf_counter() - started)
            row("tilt slider to new verdict, 3,240 states", f"{median(auditing):.2f} s")
            lab.open("example=mm1&method=swap&samples=100000000").until(lambda: "Estimating" in lab.answer())
            seen, started = set(), time.perf_counter()
            while time.perf_counter() - started < 5:
                seen.add(lab.answer())
                lab.page.wait_for_timeout(40)
            row("frames a second during a run", f"{(len(seen) - 1) / 5:.1f}")


def _slide(lab):
    before, started = lab.page.evaluate(_ROWS), time.perf_counter()
    lab.control("set.level").get_by_role("slider").press("ArrowRight")
    lab.until(lambda: lab.page.evaluate(_ROWS) != before)
    return time.perf_counter() - started


if __name__ == "__main__":
    main()
