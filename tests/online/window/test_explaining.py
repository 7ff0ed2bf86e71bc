"""The views fit a small window, keep a condition's colour, and explain what they show."""

from dataclasses import replace
from itertools import combinations
from threading import Event

import numpy as np
import pyqtgraph as pg
import pytest
from PyQt6.QtCore import QEvent
from PyQt6.QtGui import QHelpEvent, QTextDocumentFragment
from PyQt6.QtWidgets import QApplication, QGraphicsView, QPlainTextEdit, QToolTip
from support.recordings import add_at, amplifier, configured, noise, records, step, written
from support.windows import assert_fits, finish_drawing, settle

from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import save_settings
from vepscope.core.text.notes import Note
from vepscope.online.live.analysis import LiveAnalysis
from vepscope.online.results.brain.backdrop import backdrop
from vepscope.online.results.display.colours import PALETTE
from vepscope.online.window import glossary
from vepscope.online.window.main_window import MainWindow
from vepscope.online.window.parts.table import ChannelTable
from vepscope.online.window.views.brain import BrainView
from vepscope.online.window.views.notes import NotesView

RATE_HZ = 250
NAMES = [*(f"G{number}" for number in range(1, 12)), "<b>A very long name of a contact</b>"]
WATCH = "a watch, whose marker has a very long name that no legend could ever hold"
LABELS = [WATCH, *np.random.default_rng(0).permutation([WATCH, "face"] * 30).tolist()]
TIMES_S = 2 + np.cumsum(np.random.default_rng(1).uniform(0.6, 0.7, len(LABELS)))
FACE_COLOUR = PALETTE[1].lower()  # it comes second


@pytest.fixture(scope="module")
def window(application, tmp_path_factory):
    """G1 to G4 respond, and G2 more to faces. The eyes show 120 µV at 1 Hz in the last seconds."""
    folder = tmp_path_factory.mktemp("explaining")
    values = noise(56, RATE_HZ, len(NAMES) + 1, size=4)
    add_at(values[:, :4], RATE_HZ, TIMES_S, step(0.1, 20))
    add_at(values[:, 1:2], RATE_HZ, TIMES_S[np.array(LABELS) == "face"], step(0.1, 30))
    values[-2500:, -1] = 120 * np.sin(2 * np.pi * np.arange(2500) / RATE_HZ)
    markers = [*zip(TIMES_S.tolist(), LABELS, strict=True), (55.9, "face")]
    path = written(folder, records(amplifier([*NAMES, "VEOG"], RATE_HZ, "ECoG"), values, markers))
    path.rename(folder / "recording.xdf")
    rows = [f"{name}\t-60\t{-20 - 10 * (at % 4)}\t{10 * (at // 4)}" for at, name in enumerate(NAMES)]
    (table := folder / "electrodes.tsv").write_text("\n".join(["name\tx\ty\tz", *rows]), encoding="utf-8")
    quick = ("epoch.end_ms=300", "line.hz=0", "gamma.enabled=false", "onset.resamples=200")
    settings = configured(*quick, f"channels.electrodes={table}", "brain.space=mni")
    save_settings(settings, (session := SessionFolder(folder)).settings)
    live = LiveAnalysis(session, settings, None)
    shown = MainWindow(live, session, list, Event())
    shown.show()
    settle(shown, live)
    shown.tools.select_contact("G2")
    yield shown
    shown.close()
    live.close()


def show(window, view):
    window.tabs.setCurrentWidget(view)
    window.tools.changed.emit()
    finish_drawing(window)
    view.grab()
    return view


def choose(window, box, text):
    box.setCurrentText(text)
    box.activated.emit(box.currentIndex())
    finish_drawing(window)


def tooltip_at(widget, place):
    QToolTip.hideText()
    QApplication.sendEvent(widget, QHelpEvent(QEvent.Type.ToolTip, place, widget.mapToGlobal(place)))
    return QTextDocumentFragment.fromHtml(QToolTip.text()).toPlainText()


def colour_of_the_largest_curve(view):
    scene = view.findChild(QGraphicsView).scene()
    curves = [each for each in scene.items() if isinstance(each, pg.PlotCurveItem) and len(each.getData()[1])]
    return max(curves, key=lambda each: np.std(each.getData()[1] % 1)).opts["pen"].color().name()


def test_every_view_fits_a_small_window_and_every_tab_and_column_is_explained(window):
    for at in range(window.tabs.count()):
        assert_fits(window, window.tabs.widget(at))
        assert window.tabs.tabToolTip(at)
    for table in window.findChildren(ChannelTable):
        assert all(table.horizontalHeaderItem(at).toolTip() for at in range(table.columnCount()))


def test_a_narrow_table_keeps_its_hidden_columns_and_whole_names_in_its_tooltips(window):
    assert_fits(window, window.onsets)
    table = window.onsets.table
    said = tooltip_at(table.viewport(), table.visualItemRect(table.item(1, 0)).center())
    assert table.isColumnHidden(4) and f"Regev onset: {table.item(1, 4).text()}" in said
    assert glossary.TERMS["ready"] in said
    assert NAMES[-1] in QTextDocumentFragment.fromHtml(table.row_tip(len(NAMES) - 1)).toPlainText()


def test_a_condition_has_one_colour_in_every_view_whichever_is_selected(window):
    for selected in ("face", "all"):
        choose(window, window.tools.condition, selected)
        for view in (window.responses, window.detail, window.contrasts):
            named = [colour for name, colour in show(window, view).legend.entries if name.startswith("face")]
            assert [colour.lower() for colour in named] == [FACE_COLOUR]
    assert colour_of_the_largest_curve(show(window, window.responses)) == FACE_COLOUR
    assert window.contrasts.sheet.cells[1].stripe.lower() == FACE_COLOUR
    brain = show(window, window.brain)
    choose(window, brain.colour, "selectivity")
    assert {dot.brush().color().name() for dot in brain.dots.points() if dot.data() == 1} == {FACE_COLOUR}
    choose(window, brain.colour, "rise")


def test_brain_names_the_responders_without_overlap_and_the_others_under_the_pointer(window):
    brain = window.brain
    assert_fits(window, brain)
    names = brain.tags.written()
    assert {"G1", "G2", "G3", "G4"} <= {name for name, _ in names}
    assert not any(one.intersects(other) for (_, one), (_, other) in combinations(names, 2))
    dot = next(dot for dot in brain.dots.points() if dot.data() == len(NAMES) - 1)
    plots = brain.findChild(QGraphicsView)
    assert tooltip_at(plots.viewport(), plots.mapFromScene(brain.dots.mapToScene(dot.pos()))).startswith(
        NAMES[-1]
    )


def test_brain_says_what_it_lacks(window):
    brain = show(window, window.brain)
    assert not brain.why_empty.isVisible() and not brain.notice.isVisible()
    brain.time.setValue(20)
    assert show(window, brain).why_empty.text().startswith("No response has risen by 20 ms")
    brain.time.setValue(brain.time.maximum())

    frame = window._live.frame
    layout = frame.setup.layout
    unplaced = replace(layout, channels=tuple(replace(each, position_mm=None) for each in layout.channels))
    for lacking, setting, field in (
        (unplaced, "channels.electrodes", "Electrodes"),
        (replace(layout, space=""), "brain.space", "Space"),
    ):
        painting = replace(brain._painting, backdrop=backdrop(lacking, frame.setup.settings.brain))
        empty = BrainView()
        list(empty.draw(replace(frame, content=replace(frame.content, painting=painting))))
        assert setting in empty.notice.text() and field in empty.notice.text()


def test_signals_draws_the_eog_at_the_chosen_gain_and_time_base(window):
    signals = show(window, window.signals)
    for gain, time_base_s, share in (("× 1", 6, 0.4), ("× 2", 3, 0.8), ("× ½", 10, 0.2)):
        choose(window, signals.gain, gain)
        choose(window, signals.time_base, f"{time_base_s} s")
        times_s, down = signals.eog.getData()
        assert np.ptp(times_s) == pytest.approx(time_base_s, abs=0.1)
        assert down.mean() - down == pytest.approx(share * np.sin(2 * np.pi * times_s), abs=0.03)


def test_notes_give_a_status_in_words_and_a_notes_task(window):
    show(window, window.findChild(NotesView))
    view = NotesView([Note(3, 1, "10:02:11", "looks away", "words"), Note(0, 1, "n/a", "a broken row")])
    view.draw(window._live.frame)
    _, rejected, notes = (box.toPlainText() for box in view.findChildren(QPlainTextEdit))
    assert "Stimulus 62: outside the recording" in rejected and "_" not in rejected
    assert "10:02:11, words, run 1 at 3.0 s\nlooks away" in notes and "n/a" not in notes
