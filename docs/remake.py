"""Remakes what the manual derives from the code.

python docs/remake.py settings          the tables of docs/settings.md
python docs/remake.py screenshot        docs/monitor.png
python docs/remake.py screenshot DIR    every view for ECoG, scalp, MEG and 256 channels, to look at

Screenshots need a display. Without one, put `xvfb-run -s "-screen 0 1366x768x24"` first.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from vepscope.acquisition.simulation.output import write_recording, write_truth
from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.core.control import Control, Status
from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import changed, load_settings
from vepscope.core.settings.template import settings_reference
from vepscope.online.live.analysis import LiveAnalysis
from vepscope.online.window import theme
from vepscope.online.window.main_window import MainWindow
from vepscope.stimulus.plan import make_plan

DOCS = Path(__file__).parent
BRISK = ["stimulus.on_ms=300", "stimulus.off_ms=[500, 600]", "stimulus.rest_s=0"]
WIDE = [
    "simulation.grid_rows=14",
    "simulation.grid_columns=16",
    "simulation.strips=8",
    "simulation.rate_hz=1000",
]
SCENES = {
    "ecog": ("objects", 110, [*BRISK, "simulation.grid_columns=8"]),
    "scalp": ("octants", 100, []),
    "meg": ("dartboard", 30, ["stimulus.patches=4"]),
    "field": ("dartboard", 150, ["simulation.sensors=ecog", "stimulus.contrasts=[95]"]),
    "256": ("objects", 40, [*BRISK, *WIDE]),
}


def window_on(scene: str, folder: Path) -> tuple[MainWindow, LiveAnalysis]:
    """A simulated recording without its footers, so that it seems to be under way."""
    paradigm, duration_s, overrides = SCENES[scene]
    settings, session = load_settings(paradigm, overrides), SessionFolder(folder)
    patient, plan, path = SimulatedPatient(settings), make_plan(settings), session.next_recording()
    write_recording(patient, plan, path, duration_s)
    path.write_bytes(path.read_bytes()[:-50])
    live = LiveAnalysis(session.recordings, changed(settings, write_truth(patient, folder)), None)
    control, status = (
        Control(session),
        Status("running", 60, 1, len(plan.trials), len(patient.truth()["stimuli"])),
    )
    control.open()

    def tend() -> list[str]:
        control.publish(status)
        live._last_growth = time.monotonic() + 60
        return []

    window = MainWindow(live, session, tend, Event())
    window.show()
    while not (state := live.state()).results or state.backlog_s or behind(live):
        QTest.qWait(200)
    return window, live


def behind(live: LiveAnalysis) -> bool:
    latest = live._latest
    return bool(latest.responses.outdated(latest.results) or latest.onsets.outdated(latest.results))


def save(window: MainWindow, path: Path) -> None:
    QTest.qWait(900)
    while window.tabs.currentWidget().busy:
        QTest.qWait(900)
    QTest.qWait(1500)  # the window rests for up to a second before it draws again
    if not window.grab().save(str(path)):
        raise OSError(f"{path} cannot be written.")


def screenshots(out: Path | None) -> None:
    if out:
        out.mkdir(parents=True, exist_ok=True)
    theme.apply_theme(application := QApplication(["remake"]))
    for scene in SCENES if out else ["ecog"]:
        with TemporaryDirectory() as folder:
            window, live = window_on(scene, Path(folder))
            window.tools.select_contact({"ecog": "G14", "scalp": "PO4", "meg": "MEG 2112"}.get(scene, "G20"))
            for at in window.visible_tabs() if out else [0]:
                window.tabs.setCurrentIndex(at)
                path = out / f"{scene}-{at + 1}.png" if out else DOCS / "monitor.png"
                save(window, path)
            for colour in ("size", "selectivity", "ITC") if out else ():
                window.tabs.setCurrentWidget(window.brain)
                window.tools.step(window.brain.colour, 1)
                save(window, (out or DOCS) / f"{scene}-brain-{colour}.png")
            live.end()
            live.wait()
            window.close()
    application.quit()


if __name__ == "__main__":
    if sys.argv[1:] == ["settings"]:
        introduction = (DOCS / "settings.md").read_text(encoding="utf-8").partition("## Top level")[0]
        (DOCS / "settings.md").write_text(introduction + settings_reference(), encoding="utf-8")
    elif sys.argv[1:2] == ["screenshot"]:
        screenshots(Path(sys.argv[2]) if sys.argv[2:] else None)
    else:
        sys.exit(__doc__)
