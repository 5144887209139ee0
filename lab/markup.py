"""The few pieces of HTML in the lab. All text is escaped here, so that users' text stays text."""

from html import escape

from lab.page import Answer
from lab.plots.palette import BAD, CURRENT, OPTIMAL, ORIGINAL, TARGET

_TONES = {"good": (TARGET, "✔ "), "doubt": (OPTIMAL, "⚠ "), "bad": (BAD, "✖ "), "plain": (ORIGINAL, "")}
_ROLES = {"Estimate": CURRENT, "Exact": OPTIMAL}


def _box(text: str, tone: str, attributes: str, style: str = "") -> str:
    color, mark = _TONES[tone]
    style += f"border-left:4px solid {color};background:{color}1f;padding:2px 10px;border-radius:3px;overflow-y:auto"
    return f'<div {attributes} style="{style}">{mark}{escape(text)}</div>'


def notice(text: str) -> str:
    return _box(text, "bad", 'class="problem" role="alert"', "font-size:14px;max-height:64px;")


def answer_strip(answer: Answer, font: int) -> str:
    figures = "".join(
        f'<div class="figure"><div style="font-size:.8em;opacity:.75;line-height:1.2">{escape(label)}</div>'
        f'<b style="font-size:{1.5 if index < 2 else 1.15}em;line-height:1.6rem;color:{_ROLES.get(label, "inherit")}">'
        f"{escape(value)}</b></div>"
        for index, (label, value) in enumerate(answer.figures)
    )
    row = f'<div style="display:flex;gap:0 2em;white-space:nowrap;flex-wrap:wrap;margin-bottom:4px">{figures}</div>'
    # The verdict's height is fixed, so that a longer one does not make every plot lay itself out again.
    verdict = _box(
        answer.verdict,
        answer.tone,
        'class="verdict" role="status"',
        "height:2.6em;line-height:1.3;align-content:center;",
    )
    return f'<div class="answer" style="font-size:{font}px">{row}{verdict}</div>'


def heading(text: str) -> str:
    style = "font-size:11px;font-weight:700;letter-spacing:.08em;text-transform:uppercase;opacity:.65"
    return f'<div style="{style}">{escape(text)}</div>'


def paragraph(text: str, lead: str = "", font: int = 14) -> str:
    return f'<div style="font-size:{font}px;line-height:1.4"><b>{escape(lead)}</b> {escape(text)}</div>'
