"""The page of the check's findings."""

import html
from collections.abc import Sequence

from PyQt6.QtWidgets import QProgressBar, QTextBrowser, QVBoxLayout, QWidget

from .....core.text.counting import counted
from ....session.findings import Finding
from ....session.starting.wording import in_window_words
from ... import glossary, theme
from ...bars.widgets import show_text
from ..fields import BAD, GOOD, paragraph

_GRADES = {"fail": ("Failed", BAD), "warn": ("Warning", theme.CAUTION), "pass": ("Good", GOOD)}
_ABOUT = (
    "The check flashes the patch and records for some seconds. It tests the signals, the screen, the timing "
    "and the disk, and keeps nothing."
)


class CheckPage(QWidget):
    """A verdict, and beneath it the findings, the worst first."""

    def __init__(self) -> None:
        super().__init__()
        self.verdict = paragraph(role="value")
        self.busy = QProgressBar()
        self.busy.setRange(0, 0)
        self.findings = QTextBrowser()
        self.findings.setToolTip(glossary.plain(_ABOUT))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(18, 12, 18, 12)
        layout.addWidget(self.verdict)
        layout.addWidget(self.busy)
        layout.addWidget(self.findings, 1)
        self.show_unchecked()

    def show_unchecked(self, *, running: bool = False) -> None:
        """Say what the check does."""
        show_text(self.verdict, "Checking…" if running else "Not checked yet", theme.TEXT)
        self.findings.setPlainText(_ABOUT)
        self.busy.setVisible(running)

    def show_outdated(self) -> None:
        """Keep the findings, whose remedies are still being followed."""
        show_text(self.verdict, "The set-up has changed since this check", theme.CAUTION)

    def show_findings(self, findings: Sequence[Finding]) -> None:
        """Show what the check has found."""
        grades = [finding.grade for finding in findings]
        if "fail" in grades:
            show_text(self.verdict, "The check has failed", BAD)
        elif "warn" in grades:
            show_text(
                self.verdict,
                f"The check has passed, with {counted(grades.count('warn'), 'warning')}",
                theme.CAUTION,
            )
        else:
            show_text(self.verdict, "The check has passed", GOOD)
        rows = [_row(finding) for grade in _GRADES for finding in findings if finding.grade == grade]
        self.findings.setHtml(f'<table cellpadding="3" cellspacing="0">{"".join(rows)}</table>')
        self.busy.hide()


def _row(finding: Finding) -> str:
    word, colour = _GRADES[finding.grade]
    text, remedy = (
        html.escape(in_window_words(each)).replace("\n", "<br>") for each in (finding.text, finding.remedy)
    )
    cells = (
        f'<td width="76" style="color:{colour}"><b>{word}</b></td>',
        f'<td width="116">{html.escape(finding.topic)}</td>',
        f"<td>{text}{f'<br><b>{remedy}</b>' if remedy else ''}</td>",
    )
    return f"<tr>{''.join(cells)}</tr>"
