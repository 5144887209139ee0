"""Drive the lab in Chromium. As a script, it takes screenshots:

python -m tests.browser OUTPUT_FOLDER "page=benford&view=chains" "page=fluid&theme=dark"
"""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
PATIENCE = float(os.environ.get("TILTLAB_PATIENCE", "120"))  # seconds; a cold start compiles
_PLOTTED = """name => {
    const figure = [...Bokeh.index.all_views()].find(view => view.model.name == name)?.model
    return figure && figure.renderers.map(renderer => Object.fromEntries(
        Object.entries(renderer.data_source.data).map(([key, column]) => [key, Array.from(column, String)])))
}"""


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """`panel serve lab` on loopback."""

    def __init__(self, **environment):
        self.port = free_port()
        self.url = f"http://localhost:{self.port}/lab"
        self._log = tempfile.NamedTemporaryFile(suffix=".log")  # noqa: SIM115
        command = [sys.executable, "-m", "panel", "serve", "lab", "--address", "127.0.0.1", "--port", str(self.port)]
        command += [
            "--check-unused-sessions",
            "1000",
            "--unused-session-lifetime",
            environment.pop("lifetime", "15000"),
        ]
        self.process = subprocess.Popen(
            command, cwd=ROOT, stdout=self._log, stderr=subprocess.STDOUT, env={**os.environ, **environment}
        )

    def __enter__(self):
        for _ in range(1200):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            assert self.process.poll() is None, self.log
            time.sleep(0.1)
        raise TimeoutError(self.log)

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return Path(self._log.name).read_text()

    def failures(self, since=0):
        """The log, if a traceback passes through our code. Tornado logs its own when a tab closes."""
        log = self.log[since:]
        return log if any(f'File "{ROOT / package}' in log for package in ("lab", "engine")) else ""


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


class Lab:
    """One tab. `faults` collects console errors and requests that would leave the machine, which are blocked."""

    def __init__(self, browser, server):
        self.server, self.faults, self._logged = server, [], len(server.log)
        self.context = browser.new_context(viewport={"width": 1366, "height": 768})
        self.page = self.context.new_page()
        self.page.set_default_timeout(1000 * PATIENCE)
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.context.route(re.compile(rf"^(?!http://localhost:{server.port}/)"), self._outside)

    def _outside(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()

    def open(self, query=""):
        self.page.goto(f"{self.server.url}?{query}")
        drawn = self.page.locator(".board .bk-Figure, .problem")
        self.until(lambda: drawn.count() or self.faults or self.server.failures(self._logged))
        return self

    def finish(self):
        """Wait until the run has ended and its last frame is drawn."""
        self.page.wait_for_timeout(700)
        self.page.locator(".pause button[disabled]").wait_for()
        self.page.wait_for_timeout(900)
        return self

    def control(self, key):
        return self.page.locator(".control-" + key.replace(".", "-"))

    def choose(self, key, label):
        self.control(key).get_by_role("combobox").click()
        self.page.locator("li").filter(has_text=label).first.click()

    def plotted(self, name):
        """The data of the plot with this short name, layer by layer."""
        return self.page.evaluate(_PLOTTED, name)

    def answer(self):
        return self.page.locator(".answer").inner_text()

    def until(self, condition, seconds=PATIENCE):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "the page did not change"
            self.page.wait_for_timeout(50)


def main(folder, *queries):
    Path(folder).mkdir(parents=True, exist_ok=True)
    with Server() as server, chromium() as browser:
        for number, query in enumerate(queries):
            lab = Lab(browser, server)
            try:
                lab.open(query).finish()
            finally:
                lab.page.screenshot(path=f"{folder}/{number}.png")
                print(f"{folder}/{number}.png", query, *lab.faults, sep="\n  ")
                print(server.failures(lab._logged)[-3000:], end="")
            lab.context.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
