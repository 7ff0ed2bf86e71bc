"""What each view draws, held to what was planted."""

import re

import numpy as np
import pyqtgraph as pg
import pytest
from PyQt6.QtWidgets import QGraphicsPolygonItem, QGraphicsView, QPlainTextEdit
from support.recordings import add_at, amplifier, configured, noise, records, written
from support.windows import assert_fits, finish_drawing

from vepscope.online.window.views.coherence import CoherenceView

RATE_HZ = 500
NAMES = ["G1", "G2", "G3", "G4"]
TIMES_S = 2 + np.cumsum(np.random.default_rng(0).uniform(0.7, 0.8, 60))
LABELS = np.random.default_rng(1).permutation(["face", "house"] * 30)


def bump(t, centre_s):
    return np.exp(-0.5 * ((t - centre_s) / 0.02) ** 2)


@pytest.fixture
def window(opened, tmp_path):
    """G2 has 40 µV at 120 ms, and 30 more for faces. G3 has -40 µV at 200 ms. G4 ends with a 2 Hz wave."""
    values = noise(54, RATE_HZ, 4, size=4)
    add_at(values, RATE_HZ, TIMES_S, lambda t: bump(t, 0.12) * [0, 40, 0, 0] + bump(t, 0.2) * [0, 0, -40, 0])
    add_at(values, RATE_HZ, TIMES_S[LABELS == "face"], lambda t: bump(t, 0.12) * [0, 30, 0, 0])
    add_at(
        values,
        RATE_HZ,
        TIMES_S,
        lambda t: (
            (t > 0.1)
            * (t < 0.25)
            * [0, 30, 0, 0]
            * np.random.default_rng(int(1e9 * t[0, 0]) % 997).normal(size=t.shape)
        ),
    )
    values[-2500:, 3] += 30 * np.sin(2 * np.pi * 2 * np.arange(2500) / RATE_HZ)
    values[round(RATE_HZ * TIMES_S[30])] = 5000
    made = records(
        amplifier(NAMES, RATE_HZ, "ECoG"), values, list(zip(TIMES_S.tolist(), LABELS.tolist(), strict=True))
    )
    shown, _ = opened(written(tmp_path, made), configured("epoch.end_ms=400", "line.hz=0"))
    shown.tools.select_contact("G2")
    return shown


def show(window, view):
    window.tabs.setCurrentWidget(view)
    window.tools.changed.emit()
    finish_drawing(window)
    return view


def items(widget, kind):
    plots = widget.findChildren(QGraphicsView)
    return [
        item for plot in plots for item in plot.scene().items() if isinstance(item, kind) and item.isVisible()
    ]


def lines(item):
    """The (x, y) of each line that a curve item holds."""
    x, y = item.getData()
    connect = item.opts["connect"]
    ends = np.flatnonzero(~connect)[:-1] + 1 if isinstance(connect, np.ndarray) else []
    return [line for line in zip(np.split(x, ends), np.split(y, ends), strict=True) if len(line[0]) > 20]


def plots_of(view):
    """By the first word of their titles."""
    return {
        plot.titleLabel.text.split()[0].rstrip(":,") + " trials" * ("trials" in plot.titleLabel.text): plot
        for plot in items(view, pg.PlotItem)
        if plot.titleLabel.text
    }


def peaks_in(plot):
    """The time and the value at which each line of a plot is largest."""
    curves = [item for item in plot.items if isinstance(item, pg.PlotCurveItem)]
    return sorted((x[y.argmax()], y.max()) for curve in curves for x, y in lines(curve))


def image_in(plot):
    return next(item for item in plot.items if isinstance(item, pg.ImageItem)).image


def test_responses_draws_each_conditions_wave_in_its_channels_cell(window):
    view = show(window, window.responses)
    conditions = [own for item in items(view, pg.PlotCurveItem) if (own := lines(item))]
    heights = np.array([[np.ptp(y) for _, y in own] for own in conditions])
    assert heights.shape == (2, 4) and (heights[:, [0, 3]] < heights[:, [2]] / 4).all()
    assert sorted(heights[:, 1] / heights[:, 2]) == pytest.approx([1.1, 1.8], abs=0.35)
    _, down = conditions[0][2]
    assert down.argmax() / len(down) == pytest.approx(500 / 700, abs=0.03)


def test_channel_draws_the_average_the_conditions_the_trials_the_power_and_the_coherence(window):
    view = show(window, window.detail)
    plots = plots_of(view)
    assert (pytest.approx(120, abs=10), pytest.approx(55, abs=10)) in peaks_in(plots["ERP"])
    assert sorted(size for _, size in peaks_in(plots["Conditions"])) == pytest.approx([40, 70], abs=14)
    trials = image_in(plots["ERP trials"])
    assert len(trials) == 59 and -300 + 2 * trials.mean(axis=0).argmax() == pytest.approx(120, abs=10)
    for name in ("Gamma", "Broadband"):
        assert any(100 <= time_ms <= 250 and size > 10 for time_ms, size in peaks_in(plots[name]))
    power = image_in(plots["Power"])
    assert power[-10:, power.shape[1] * 2 // 3].min() > 8 > 3 > np.abs(power[-10:, power.shape[1] // 4]).max()
    ((time_ms, itc),) = peaks_in(plots["ITC"])
    assert 50 < time_ms < 200 and itc > 0.8
    (rises,) = [item for item in plots["The trials"].items if isinstance(item, pg.ScatterPlotItem)]
    assert rises.getData()[0][-1] in (29, 30, 59) and rises.getData()[1][-1] == pytest.approx(90, abs=8)


def test_signals_draws_the_last_seconds_of_every_channel(window):
    view = show(window, window.signals)
    traces = sorted(
        (each for item in items(view, pg.PlotCurveItem) for each in lines(item)),
        key=lambda each: each[1].mean(),
    )
    assert [round(y.mean()) for _, y in traces] == [0, 1, 2, 3]
    times_s, down = traces[3]
    last = times_s > 50
    assert times_s[-1] == pytest.approx(54, abs=0.2)
    assert np.corrcoef(-down[last], np.sin(2 * np.pi * 2 * (times_s[last] - 49)))[0, 1] > 0.9


def test_onsets_colours_the_responders_by_their_rise(window):
    (dots,) = items(show(window, window.onsets), pg.ScatterPlotItem)
    sizes = [point.size() for point in dots.points()]
    lightness = [point.brush().color().lightness() for point in dots.points()]
    assert sizes[1] == sizes[2] > sizes[0] == sizes[3] and lightness[2] > lightness[1]


def test_coherence_draws_each_channels_row(window):
    (image,) = [
        each
        for each in items(show(window, window.findChild(CoherenceView)), pg.ImageItem)
        if len(each.image) == 4
    ]
    area = image.mapRectToParent(image.boundingRect())
    times_ms = np.linspace(area.left(), area.right(), image.image.shape[1])
    at_120, at_200 = (image.image[:, np.abs(times_ms - time_ms).argmin()] for time_ms in (120, 200))
    assert at_120[1] > 0.8 and at_200[2] > 0.8 and max(at_120[[0, 3]]) < 0.4


def test_contrasts_draws_both_sets_and_their_difference(window):
    view = show(window, window.contrasts)
    times_ms, difference = view.wave.getData()
    at_120 = np.abs(times_ms - 120) < 10
    assert abs(difference[at_120].mean()) == pytest.approx(30, abs=8)
    assert sorted(size for _, size in peaks_in(plots_of(view)["G2"])) == pytest.approx([40, 70], abs=14)
    in_cells = [
        lines(item)
        for item in items(view.sheet, pg.PlotCurveItem) or view.sheet.plotItem.items
        if isinstance(item, pg.PlotCurveItem)
    ]
    assert {int(np.argmax([np.ptp(y) for _, y in own])) for own in in_cells if own} == {1}


def test_two_conditions_are_one_difference_wave_and_a_number_keeps_its_tag(opened, tmp_path):
    values = noise(54, RATE_HZ, 4, size=4)
    add_at(values, RATE_HZ, TIMES_S[LABELS == "house"], lambda t: bump(t, 0.12) * [0, 40, 0, 0])
    markers = zip(TIMES_S.tolist(), np.where(LABELS == "house", "bar/100", "blank").tolist(), strict=True)
    made = records(amplifier(NAMES, RATE_HZ, "ECoG"), values, list(markers))
    window, _ = opened(written(tmp_path, made), configured("epoch.end_ms=400", "line.hz=0"))
    view = show(window, window.contrasts)
    (waves,) = (
        own
        for item in items(view.sheet, pg.PlotCurveItem) or view.sheet.plotItem.items
        if isinstance(item, pg.PlotCurveItem) and (own := lines(item))
    )
    _, downward = waves[1]
    assert np.median(downward) - downward.min() > 5 * (downward.max() - np.median(downward))
    assert re.fullmatch(r"bar/100, \d+ ms", view.sheet.cells[1].note)


def test_notes_lists_the_warnings_and_the_rejected_trials(window):
    view = show(window, window.tabs.widget(window.tabs.count() - 1))
    warnings, rejected, _ = (box.toPlainText() for box in view.findChildren(QPlainTextEdit))
    assert "timed by their markers" in warnings and "Stimulus 31: spoiled by an artifact" in rejected


def test_the_visual_field_shades_the_planted_octant_and_draws_its_wave(opened, tmp_path):
    times_s = 2 + 0.44 * np.arange(320)
    octants = np.concatenate([np.random.default_rng(block).permutation(16) + 1 for block in range(20)])
    values = add_at(noise(146, 250, 2, size=4), 250, times_s[octants == 3], lambda t: 40 * bump(t, 0.11))
    markers = [(time_s, f"octant/{each}") for time_s, each in zip(times_s.tolist(), octants, strict=True)]
    path = written(tmp_path, records(amplifier(["O1", "O2"], 250), values, markers))
    window, _ = opened(path, configured("gamma.enabled=false", "phase.enabled=false", config="octants"))
    view = show(window, window.field)
    shapes = items(view, QGraphicsPolygonItem)
    brightest = max(shapes, key=lambda shape: shape.brush().color().lightness()).boundingRect().center()
    assert len(shapes) == 16 and -2 < brightest.x() < 0 < brightest.y() < 2
    waves = max((lines(item) for item in items(view, pg.PlotCurveItem)), key=len)
    assert len(waves) == 16 and np.argmax([np.ptp(y) for _, y in waves]) == 2
    assert_fits(window, view)


def test_components_draws_each_conditions_replicates_and_names_the_delay(opened, tmp_path):
    values = noise(54, RATE_HZ, 2, size=2)
    for label, peak_s in (("face", 0.1), ("house", 0.13)):
        add_at(values[:, 1:], RATE_HZ, TIMES_S[label == LABELS], lambda t, at=peak_s: 20 * bump(t, at))
    made = records(amplifier(["Pz", "Oz"], RATE_HZ), values, list(zip(TIMES_S, LABELS.tolist(), strict=True)))
    p100 = 'components.P100={sign="positive", from_ms=70, to_ms=180, channel="Oz"}'
    settings = configured("epoch.end_ms=400", "line.hz=0", p100, 'contrasts.pairs=[["face", "house"]]')
    window, _ = opened(written(tmp_path, made), settings)
    assert window.tabs.currentWidget() is window.components
    view = show(window, window.components)
    for panel, peak_ms in zip(view.panels, (100, 130), strict=False):
        np.testing.assert_allclose(peaks_in(panel.plot), [(peak_ms, 20)] * 3, atol=8)
        assert panel.peaks.getData()[0] == pytest.approx([peak_ms], abs=5)
    assert not view.panels[2].widget.isVisible() and view.panels[0].plot.vb.height() > 200
    assert "At Oz, P100 peaks" in view.text.text() and "That is a delay of" in view.text.text()
    assert_fits(window, view)


def test_spectrum_draws_the_tagged_line_and_lists_who_has_it(opened, tmp_path):
    values = noise(54, RATE_HZ, 2)
    values[:, 1] += 4 * np.sin(2 * np.pi * 6 * np.arange(len(values)) / RATE_HZ)
    made = records(amplifier(2, RATE_HZ), values, np.arange(2, 52, 1 / 6))
    window, _ = opened(written(tmp_path, made), configured("line.hz=0", config="tagging"))
    window.tools.select_contact("E2")
    view = show(window, window.spectrum)
    view.rate.setCurrentIndex(1)
    show(window, view)
    frequencies_hz, amplitudes = view.curve.getData()
    assert (frequencies_hz[amplitudes.argmax()], amplitudes.max()) == pytest.approx((6, 4), abs=0.2)
    assert view.marks.getData()[0].tolist() == [6, 12, 18]
    assert [view.table.item(row, 1).text() for row in range(2)] == ["no", "yes"]
    assert_fits(window, view)
    assert "• 1 of 2 channels responds at 6 Hz or its harmonics" in window.advice.text()
