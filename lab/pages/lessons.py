"""Guided lessons. Each is data: a preset of another page, a few of its controls and plots, and a text."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

from lab.controls import Control, Values
from lab.page import Answer, Draw, Guide, Page


@dataclass(frozen=True)
class Lesson:
    page: str
    preset: Mapping[str, Any]
    controls: Sequence[str]
    plots: Sequence[str]
    guide: Guide


def read_lessons() -> dict[str, Lesson]:
    entries = tomllib.loads(files("assets").joinpath("lessons.toml").read_text("utf-8"))
    return {
        key: Lesson(entry.pop("page"), entry.pop("preset"), entry.pop("controls"), entry.pop("plots"), Guide(**entry))
        for key, entry in entries.items()
    }


class LessonsPage(Page):
    slug, title, pace = "lessons", "Lessons", 0.3

    def __init__(self, pages: Mapping[str, Page]) -> None:
        self._pages, self.lessons = pages, read_lessons()

    def _page(self, values: Values) -> Page:
        return self._pages[self.lessons[values["lesson"]].page]

    def controls(self, values: Values) -> Iterator[Control]:
        options = {
            key: f"{number}. {lesson.guide.title}" for number, (key, lesson) in enumerate(self.lessons.items(), 1)
        }
        yield Control(
            "lesson",
            "Lesson",
            "Each takes a few minutes.",
            "choice",
            next(iter(options)),
            "Lesson",
            options,
            resets=("",),
        )
        lesson = self.lessons[values["lesson"]]
        values["view"] = lesson.preset["view"]
        for control in self._page(values).controls(values):
            default = lesson.preset.get(control.key, control.default)
            yield replace(control, default=default, section="Try it" * (control.key in lesson.controls))

    def guide(self, values: Values) -> Guide | None:
        return self.lessons[values["lesson"]].guide

    def run(self, values: Values) -> Iterator[Any]:
        return self._page(values).run(values)

    def answer(self, values: Values, frames: Sequence[Any]) -> Answer:
        return self._page(values).answer(values, frames)

    def plots(self, values: Values) -> Mapping[str, Draw]:
        plots = self._page(values).plots(values)
        return {name: plots[name] for name in self.lessons[values["lesson"]].plots if name in plots} or plots

    def script(self, values: Values) -> str:
        return self._page(values).script(values)

    def export(self, values: Values, frames: Sequence[Any]) -> dict[str, Any]:
        return self._page(values).export(values, frames)
