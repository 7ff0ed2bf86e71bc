"""The bottom of the window: the verdict and its findings, the gauges, and the participant's screen."""

import html
from pathlib import Path

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPixmap
from PyQt6.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QLabel, QPlainTextEdit, QVBoxLayout

from ...live.details.frame import Frame
from ...live.state import LiveState, Tally
from .. import glossary, theme
from .widgets import show_text

_GAUGES = ("Targets", "Reaction", "Photodiode lag", "Backlog")
_TIMED_BY = {"trigger": "none: by trigger", "marker": "none: by marker"}
_BEHIND_S = 5.0  # beyond which the findings are not yet those of the recording
_ENOUGH = "#4fd1a5"


class AdviceBar(QFrame):
    """It keeps its height, so that the plots do not jump when the advice grows."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("bar")
        self.verdict = theme.label("Waiting for samples")
        self.verdict.setFont(theme.font(16, bold=True))
        glossary.explain(self.verdict, "Verdict")
        self.findings = QPlainTextEdit()
        self.findings.setReadOnly(True)
        self.findings.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.findings.setStyleSheet(f"QPlainTextEdit, QScrollBar {{ background: {theme.PANEL}; }}")
        if document := self.findings.document():
            document.setDocumentMargin(0)
        self.values = {name: theme.label("–") for name in _GAUGES}
        self.thumbnail = QLabel()
        self.thumbnail.setStyleSheet(f"QLabel {{ border: 1px solid {theme.LINE}; }}")
        self.thumbnail.hide()
        self._pictured: tuple[int, int] | None = None
        self._assemble()
        self.set_lines(3)

    def text(self) -> str:
        """Return the verdict and its findings."""
        return f"{self.verdict.text()}\n{self.findings.toPlainText()}"

    def set_lines(self, count: int) -> None:
        """Make room for this many lines of findings. The others are scrolled to."""
        self.findings.setFixedHeight(count * self.findings.fontMetrics().lineSpacing() + 3)

    def show_advice(self, state: LiveState, frame: Frame | None) -> None:
        """Show the verdict on the selected average."""
        if state.recomputing:
            left = f", with {state.backlog_s:.0f} s of the recording to go" if state.backlog_s >= 1 else ""
            self._say(
                f"Everything is being recomputed{left}", ("This is still the old picture.",), theme.CAUTION
            )
        elif frame is None or state.tally is None:
            self._say("Waiting for samples", ())
        elif state.backlog_s > _BEHIND_S:
            self._say(
                "Catching up with the recording", frame.advice.findings if frame.advice else (), theme.CAUTION
            )
        elif frame.advice is None:
            self._say("No verdict" if frame.ended else "No verdict yet", (frame.summary,))
        elif state.tally.attention.warnings:
            self._say("Check the participant", frame.advice.findings, theme.CAUTION)
        else:
            enough = frame.advice.enough
            self._say("✓ " * enough + frame.advice.verdict, frame.advice.findings, _ENOUGH * enough)

    def show_gauges(self, state: LiveState) -> None:
        """Show the participant's answers, and how the timing and the analysis are doing."""
        shown = dict.fromkeys(_GAUGES, ("–", False))
        if state.tally:
            backlog = f"{state.backlog_s:.{int(state.backlog_s < 10)}f} s"
            shown |= _answers(state.tally) | {
                "Photodiode lag": _lag(state.tally),
                "Backlog": (backlog, state.backlog_s > 1),
            }
        for name, (text, is_amiss) in shown.items():
            show_text(self.values[name], text, theme.CAUTION * is_amiss)

    def show_screen(self, path: Path | None) -> None:
        """Show the picture that the supervisor keeps of the participant's screen, if there is one."""
        height = self.height() - 10
        try:
            pictured = (path.stat().st_mtime_ns, height) if path else None
            picture = QPixmap()
            if path and pictured != self._pictured and picture.loadFromData(path.read_bytes()):
                ratio = self.devicePixelRatioF()
                small = picture.scaledToHeight(
                    round(height * ratio), Qt.TransformationMode.SmoothTransformation
                )
                small.setDevicePixelRatio(ratio)
                self.thumbnail.setPixmap(small)
                self.thumbnail.setFixedSize(round(small.width() / ratio) + 2, height + 2)
                self.thumbnail.setToolTip(
                    f'<p>What the participant is shown.</p><img src="{html.escape(str(path))}">'
                )
        except OSError:
            pictured = None
        self._pictured = pictured
        self.thumbnail.setVisible(pictured is not None)

    def _say(self, verdict: str, findings: tuple[str, ...], colour: str = "") -> None:
        show_text(self.verdict, verdict, colour)
        text = "\n".join(f"• {finding}" for finding in findings)
        if text != self.findings.toPlainText() and (scroll := self.findings.verticalScrollBar()):
            place = scroll.value()
            self.findings.setPlainText(text)
            scroll.setValue(place)

    def _assemble(self) -> None:
        advice = QVBoxLayout()
        advice.setSpacing(1)
        advice.addWidget(self.verdict)
        advice.addWidget(self.findings)
        gauges = QGridLayout()
        gauges.setVerticalSpacing(0)
        gauges.setColumnMinimumWidth(1, 122)
        for at, (name, value) in enumerate(self.values.items()):
            value.setFont(theme.font(12))
            for column, label in enumerate((theme.label(name, "caption"), value)):
                glossary.explain(label, name)
                gauges.addWidget(label, at, column)
        row = QHBoxLayout(self)
        row.setContentsMargins(12, 3, 10, 3)
        row.setSpacing(12)
        row.addLayout(advice, 1)
        row.addWidget(self.thumbnail)
        row.addLayout(gauges)


def _answers(tally: Tally) -> dict[str, tuple[str, bool]]:
    attention = tally.attention
    shown = {}
    if attention.hits or attention.misses:
        shown["Targets"] = (f"{attention.hits} hit, {attention.misses} missed", attention.misses_in_a_row > 0)
    last = [f"{attention.reaction_ms[-1]:.0f} ms"] if attention.reaction_ms else []
    stray = [f"{attention.false_alarms} stray"] if attention.false_alarms else []
    return shown | ({"Reaction": (", ".join(last + stray), False)} if last or stray else {})


def _lag(tally: Tally) -> tuple[str, bool]:
    if (source := tally.run.timing.source) in _TIMED_BY:
        return _TIMED_BY[source], True
    lags = np.array(tally.lags_ms)
    return f"{np.median(lags):.1f} ± {lags.std():.1f} ms" if len(lags) else "–", False
