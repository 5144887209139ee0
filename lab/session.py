"""One user's state: the page, what they have set, the running job and the last good result. It has no widgets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from lab.controls import Values
from lab.page import Page
from lab.runner import Job


@dataclass
class Result:
    """Frames, with the page and the values that made them."""

    page: Page
    values: Values
    job: Job


class Session:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.given: dict[str, Any] = {}
        self.setup = page.resolve({})
        self.problems: list[str] = []
        self.position: int | None = None  # of the scrubber; None follows the newest frame
        self._latest: Result | None = None
        self._good: Result | None = None

    def open(self, page: Page, given: Mapping[str, Any], problems: Sequence[str] = (), *, paused: bool = False) -> None:
        """Start from a link, a saved experiment or a lesson. Bad fields are named and the rest is kept."""
        if page is not self.page:
            self._good = None
            self.close()
        self.page, self.setup = page, page.resolve(given)
        self.problems = [*problems, *self.setup.problems]
        refused = self._refused(given)
        self.given = {key: value for key, value in given.items() if key not in refused}
        if self.setup.complete:
            self.restart(paused=paused)

    def change(self, changes: Mapping[str, Any]) -> None:
        """Apply the user's changes. A bad one leaves the last good result in place.

        What was set stays set while its control is hidden or does not apply, and holds again when it returns.
        """
        before = self.setup
        controls = [control for control in before.controls if control.key in changes]
        if "view" in changes and self.page.shares_run(before.values["view"], changes["view"]):
            controls = [control for control in controls if control.key != "view"]
        prefixes = tuple(prefix for control in controls for prefix in control.resets)
        given = {**{key: value for key, value in self.given.items() if not key.startswith(prefixes)}, **changes}
        self.setup = self.page.resolve(given)
        self.problems = [text for text in self.setup.problems if text not in before.problems or not self.setup.complete]
        if self._refused(changes):
            self.setup = before
            return
        self.given = given
        if not self.setup.complete:
            return
        if self._latest is None or not before.complete or any(control.restarts for control in controls):
            self.restart()
        else:
            self._latest.values = self.setup.values

    def _refused(self, fields: Mapping[str, Any]) -> list[str]:
        return [c.key for c in self.setup.controls if c.key in fields and not c.accepts(fields[c.key])]

    def restart(self, *, paused: bool = False) -> None:
        self.close()
        job = Job(partial(self.page.run, self.setup.values), pace=self.page.pace, paused=paused)
        self._latest, self.position = Result(self.page, self.setup.values, job), None

    def close(self) -> None:
        if self._latest is not None:
            self._latest.job.stop()
            if self._latest.page is self.page and self._latest.job.frames and not self._latest.job.error:
                self._good = self._latest
        self._latest = None

    @property
    def job(self) -> Job | None:
        return self._latest.job if self._latest else None

    @property
    def result(self) -> Result | None:
        """What belongs on screen: the current run once it has a frame, unless it failed and an earlier one did not."""
        latest = self._latest
        good = self._good if self._good and self._good.page is self.page else None
        return latest if latest and latest.job.frames and not (latest.job.error and good) else good

    @property
    def frames(self) -> Sequence[Any]:
        """The frames on screen, up to the scrubber."""
        frames = self.result.job.frames if self.result else ()
        return frames if self.position is None else frames[: self.position + 1]

    @property
    def complaint(self) -> str:
        return " ".join([*self.problems, self.job.error if self.job else ""]).strip()

    def play(self) -> None:
        self.position = None
        if self.job is not None and not self.job.finished:
            self.job.play()
        elif self.setup.complete:
            self.restart()

    def pause(self) -> None:
        if self.job is not None:
            self.job.pause()

    def step(self) -> None:
        if self.job is None:
            return
        if self.position is not None and self.position + 1 < len(self.job.frames):
            self.position += 1
        else:
            self.position = None
            self.job.step()

    def reset(self) -> None:
        if self.setup.complete:
            self.restart(paused=True)
