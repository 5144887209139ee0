"""The card that holds a lesson's text."""

import panel as pn

from lab.markup import paragraph
from lab.page import Guide


class GuideCard:
    def __init__(self) -> None:
        self.view = pn.Column(
            width=370, sizing_mode="stretch_height", visible=False, scroll="y-auto", css_classes=["guide"]
        )
        self._guide: Guide | None = None

    def show(self, guide: Guide | None) -> None:
        if guide == self._guide:
            return
        self._guide, self.view.visible = guide, guide is not None
        if guide is not None:
            parts = [
                paragraph("", guide.title, 22),
                paragraph(guide.text, font=17),
                paragraph(guide.experiment, "Try.", 17),
                paragraph(guide.notice, "Notice.", 17),
            ]
            panes = [pn.pane.HTML(part, sizing_mode="stretch_width", margin=(6, 12)) for part in parts]
            formula = pn.pane.LaTeX(
                f"$\\displaystyle {guide.formula}$", styles={"font-size": "17px"}, margin=(8, 12), align="center"
            )
            self.view.objects = [*panes[:2], formula, *panes[2:]]
