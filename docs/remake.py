"""Remakes what the manual derives from the code.

python docs/remake.py settings          the tables of docs/settings.md
python docs/remake.py pictures          the screenshots in docs/pictures, which needs Chromium too
python docs/remake.py summary           docs/pictures/summary.png, which needs pdftoppm
python docs/remake.py screenshot DIR    every view for ECoG, scalp, MEG and 256 channels, to look at

Screenshots need a display. Without one, put `xvfb-run -s "-screen 0 1366x768x24"` first.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

from PIL import Image
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from vepscope.acquisition.simulation.output import write_recording, write_truth
from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.cli.analyze import analyse_tasks
from vepscope.core.control import Alarm, Control, Status
from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import changed, load_settings, said_settings, save_settings
from vepscope.core.settings.tasks import Programme
from vepscope.core.settings.template import settings_reference
from vepscope.offline import analyze
from vepscope.online.live.analysis import LiveAnalysis
from vepscope.online.session.demo import demo_overrides
from vepscope.online.session.starting.desk import Desk
from vepscope.online.session.starting.ward import Ward
from vepscope.online.window import theme
from vepscope.online.window.main_window import MainWindow
from vepscope.online.window.start.window import StartWindow
from vepscope.stimulus.drawing.scene import Scene
from vepscope.stimulus.plan import make_plan

DOCS = Path(__file__).parent
PICTURES = DOCS.resolve() / "pictures"
BRISK = ["stimulus.on_ms=300", "stimulus.off_ms=[500, 600]", "stimulus.rest_s=0"]
WIDE = [
    "simulation.grid_rows=14",
    "simulation.grid_columns=16",
    "simulation.strips=8",
    "simulation.rate_hz=1000",
]
SCENES = {
    "ecog": ("objects", 180, [*BRISK, "simulation.grid_columns=8"]),
    "scalp": ("octants", 100, []),
    "meg": ("dartboard", 30, ["stimulus.patches=4"]),
    "field": ("dartboard", 150, ["simulation.sensors=ecog", "stimulus.contrasts=[95]"]),
    "reversal": ("reversal", 230, ["simulation.left_eye_delay_ms=28", "stimulus.blocks=1"]),
    "tagging": ("tagging", 60, ["simulation.rate_hz=1000"]),
    "multifocal": ("multifocal", 90, []),
    "256": ("objects", 40, [*BRISK, *WIDE]),
}


def window_on(scene: str, folder: Path) -> tuple[MainWindow, LiveAnalysis]:
    """A simulated recording without its last footer, so that it seems to be under way."""
    paradigm, duration_s, overrides = SCENES[scene]
    settings, session = load_settings(paradigm, ["participant=P01", *overrides]), SessionFolder(folder)
    patient, plan, path = SimulatedPatient(settings), make_plan(settings), session.next_recording()
    write_recording(patient, plan, path, duration_s)
    content = path.read_bytes()
    path.write_bytes(content[: content.rindex(b"<?xml") - 8])  # a footer's length, tag and stream come first
    save_settings(settings := changed(settings, write_truth(patient, folder)), session.settings)
    live = LiveAnalysis(session, settings, None)
    state = live.state
    live.state = lambda: replace(state(), silent_s=0)  # as if samples were still coming
    control, status = (
        Control(session),
        Status("running", 60, 1, len(plan.trials), len(patient.truth()["stimuli"])),
    )
    control.open()

    def tend() -> list[Alarm]:
        control.publish(status)
        return []

    window = MainWindow(live, session, tend, Event())
    window.show()
    return window, live


def save(window: MainWindow, path: Path) -> None:
    QTest.qWait(500)
    while not window.up_to_date:
        QTest.qWait(100)
    QTest.qWait(300)
    if not window.grab().save(str(path)):
        raise OSError(f"{path} cannot be written.")


def screenshots(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for scene in SCENES:
        with shown(scene) as (window, _):
            for at in window.visible_tabs():
                window.tabs.setCurrentIndex(at)
                save(window, out / f"{scene}-{at + 1}.png")
            window.tabs.setCurrentWidget(window.brain)
            for colour in ("size", "selectivity", "ITC"):
                window.tools.step(window.brain.colour, 1)
                save(window, out / f"{scene}-brain-{colour}.png")


def tutorial_pictures() -> None:
    start_picture()
    with shown("ecog") as (window, folder):
        views = (window.responses, window.detail, window.contrasts, window.brain)
        for name, view in zip(("monitor", "channel", "contrasts", "brain"), views, strict=True):
            window.tabs.setCurrentWidget(view)
            save(window, PICTURES / f"{name}.png")
        analyze(folder).save(folder / "results")
        photograph(folder / "results" / "report.html", PICTURES / "report.png")

    settings = load_settings("objects", demo_overrides("objects"))
    plan = make_plan(settings)
    scene = Scene(settings, plan, settings.display.size_px)
    face = next(trial for trial in plan.trials if trial.label == "object/face")
    Image.fromarray(scene.frame(scene.layers(face, shown=True, lit=True))).save(PICTURES / "stimulus.png")


def start_picture() -> None:
    """The simulated patient's traces, just after the patch has flashed."""
    with TemporaryDirectory() as name:
        desk = Desk(Ward(Path(name)), can_show_stimuli=False)
        window = StartWindow(desk, None, Event())
        signals = window.pages.signals
        window.resize(1080, 560)
        window.show()
        window.pages.tabs.setCurrentWidget(signals)
        QTest.keyClick(signals.amplifier, Qt.Key.Key_End)
        while not signals.traces.names:
            QTest.qWait(100)
        signals.flash.click()
        while not signals.traces.suggested:
            QTest.qWait(100)
        window.grab().save(str(PICTURES / "start.png"))
        window.close()
        desk.close()


@contextmanager
def shown(scene: str) -> Iterator[tuple[MainWindow, Path]]:
    with TemporaryDirectory() as name:
        folder = Path(name, "first")
        folder.mkdir()
        window, live = window_on(scene, folder)
        window.tools.select_contact({"ecog": "G30", "scalp": "PO4", "meg": "MEG 2112"}.get(scene, "G21"))
        yield window, folder
        live.end()
        live.wait()
        window.close()
        live.close()


def summary_picture() -> None:
    """The one page of a simulated survey."""
    with TemporaryDirectory() as name:
        root = SessionFolder(Path(name))
        tasks = Programme.of(said_settings("survey", ["participant=P07"])).tasks
        for task, settings in tasks.items():
            folder = root.folder_for(task)
            folder.path.mkdir(parents=True)
            patient = SimulatedPatient(settings)
            write_recording(patient, make_plan(settings), folder.next_recording())
            save_settings(changed(settings, write_truth(patient, folder.path)), folder.settings)
        root.list_tasks(list(tasks))
        analyse_tasks(root)
        page = root.joint_results / "summary.pdf"
        subprocess.run(
            ["pdftoppm", "-r", "110", "-png", "-singlefile", page, PICTURES / "summary"], check=True
        )


def photograph(page: Path, picture: Path) -> None:
    quiet = ["--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-sync"]
    quiet += ["--disable-component-update", f"--user-data-dir={page.parent / 'browser'}"]
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    view = ["--headless", "--disable-gpu", "--hide-scrollbars", "--window-size=1100,1300"]
    command = ["chromium", *quiet, *as_root, *view, f"--screenshot={picture}", page.as_uri()]
    subprocess.run(command, check=True, capture_output=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["settings"]:
        introduction = (DOCS / "settings.md").read_text(encoding="utf-8").partition("## Top level")[0]
        (DOCS / "settings.md").write_text(introduction + settings_reference(), encoding="utf-8")
    elif sys.argv[1:] == ["summary"]:
        summary_picture()
    elif sys.argv[1:] == ["pictures"] or (len(sys.argv) == 3 and sys.argv[1] == "screenshot"):
        theme.apply_theme(application := QApplication(["remake"]))
        screenshots(Path(sys.argv[2])) if sys.argv[2:] else tutorial_pictures()
    else:
        sys.exit(__doc__)
