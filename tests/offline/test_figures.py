"""`Analysis.figure` draws the chosen averages, and its files look the same under any settings."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from support.recordings import add_at, amplifier, noise, records, step, written

from vepscope.offline import InputError, analyze

NAMES = ["Oz", "O1", "O2", "Pz", "P3", "P4", "Cz", "Fz"]
PRICE = "cost/$1 or $2"
SETTINGS = {"onset.resamples": 200, "line.hz": 0, "epoch.end_ms": 400, "reference.kind": "recorded"}


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Oz steps up at 80 ms and O1 at 140 ms, and at Oz faces add a step at 200 ms."""
    rng = np.random.default_rng(0)
    labels = rng.permutation(["face/old", "face/new", "house", PRICE] * 22)
    times_s = 2 + np.cumsum(rng.uniform(0.9, 1, len(labels)))
    values = noise(90, 250, len(NAMES), size=3.0)
    add_at(values, 250, times_s, step(np.array([0.08, 0.14] + [1] * 6)))
    add_at(values, 250, times_s[np.char.startswith(labels, "face")], step(np.array([0.2] + [1] * 7)))
    markers = list(zip(times_s.tolist(), labels.tolist(), strict=True))
    return written(tmp_path_factory.mktemp("figures"), records(amplifier(NAMES, 250), values, markers))


@pytest.fixture(scope="module")
def analysis(recording):
    return analyze(recording, settings=SETTINGS | {"contrasts.pairs": [["face", "house"]]})


def curves(axes):
    return [line.get_xydata() for line in axes.lines if len(line.get_xdata()) > 2]


def epochs_uv(analysis, condition, channel, window_ms):
    epochs = analysis.epochs()[condition]
    inside = (epochs.times * 1e3 > window_ms[0] - 0.01) & (epochs.times * 1e3 < window_ms[1] + 0.01)
    return 1e6 * epochs.get_data(channel)[:, 0, inside]


def test_a_condition_has_one_colour_in_every_figure(analysis):
    def colours(name, *conditions):
        axes = analysis.figure(name, channels=["Oz"], conditions=list(conditions)).axes[0]
        return [line.get_color() for line in axes.lines if len(line.get_xdata()) > 2]

    house, price = colours("responses", "house", PRICE)
    assert house != price and colours("responses", PRICE) == [price]
    assert colours("contrast", PRICE, "house") == [price, house]


def test_responses_are_the_chosen_averages_with_their_errors(analysis):
    figure = analysis.figure(
        "responses", channels=["O1", "Oz"], conditions=["house", "face"], times_ms=(-40, 300)
    )
    assert [axes.get_title() for axes in figure.axes] == ["O1", "Oz"]
    assert [text.get_text() for text in figure.legends[0].texts] == ["house", "face"]
    for axes in figure.axes:
        assert axes.get_xlim() == pytest.approx((-40, 300)) and axes.get_ylabel() == "µV"
        for name, curve, band in zip(("house", "face"), curves(axes), axes.collections, strict=True):
            trials = epochs_uv(analysis, name, axes.get_title(), (-40, 300))
            np.testing.assert_allclose(curve[:, 1], trials.mean(axis=0), atol=1e-3)
            upper = trials.mean(axis=0) + trials.std(axis=0, ddof=1) / np.sqrt(len(trials))
            assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(upper.max(), abs=1e-3)


def test_another_signal_has_its_own_values_and_unit(analysis):
    (axes,) = analysis.figure("responses", channels="Oz", conditions="all", signal="gamma").axes
    np.testing.assert_allclose(
        curves(axes)[0][:, 1], 1e12 * analysis.evokeds("gamma")["all"].data[0], rtol=1e-5
    )
    assert axes.get_ylabel() == "µV²"


def test_a_contrast_is_the_first_less_the_second_and_is_timed_only_where_confirmed(analysis):
    figure = analysis.figure(
        "contrast", channels=["Oz", "Fz"], conditions=["house", "face"], times_ms=(0, 400)
    )
    house, face = (epochs_uv(analysis, name, "Oz", (0, 400)).mean(axis=0) for name in ("house", "face"))
    np.testing.assert_allclose([each[:, 1] for each in curves(figure.axes[0])], [house, face], atol=1e-3)
    np.testing.assert_allclose(curves(figure.axes[2])[0][:, 1], house - face, atol=1e-3)
    assert int(figure.axes[2].get_title().split()[1]) == pytest.approx(200, abs=5)
    assert figure.axes[3].get_title() == ""
    assert analysis.figure("contrast").axes[0].get_title() == "Oz"

    below = analysis.figure("contrast", channels="Oz", conditions="house", times_ms=(0, 400)).axes[1]
    rest = epochs_uv(analysis, ["face", "cost"], "Oz", (0, 400)).mean(axis=0)
    np.testing.assert_allclose(curves(below)[0][:, 1], house - rest, atol=1e-3)


def test_the_map_colours_the_chosen_channels_by_their_rises(analysis):
    axes = analysis.figure("latencies", channels=["O1", "Fz"], conditions="house", times_ms=(50, 150)).axes[0]
    silent, _, timed = axes.collections
    onsets = analysis.table("onsets")
    row = (onsets["condition"] == "house") & (onsets["channel"] == "O1") & (onsets["signal"] == "erp")
    assert timed.get_array().tolist() == pytest.approx(onsets["rise_ms"][row], abs=0.06)
    assert timed.get_clim() == (50, 150) and len(silent.get_offsets()) == 1
    assert [text.get_text() for text in axes.texts] == ["O1", "Fz"]


def test_coherence_is_that_of_the_reports_table(analysis):
    every, mean, _ = analysis.figure("coherence", channels="O1", conditions="all", times_ms=(0, 400)).axes
    phase = analysis.table("phase")
    row = (phase["condition"] == "all") & (phase["channel"] == "O1")
    times_ms, itc = curves(mean)[0].T
    assert (itc.max(), times_ms[itc.argmax()]) == pytest.approx(
        (*phase["peak_itc"][row], *phase["peak_ms"][row])
    )
    np.testing.assert_allclose(every.images[0].get_array(), [itc])
    legend = analysis.figure("coherence", conditions=["face", "house"]).legends[0]
    assert [text.get_text() for text in legend.texts] == ["face (44)", "house (22)"]


def test_topographies_are_drawn_at_the_chosen_times(analysis):
    before, after, _ = analysis.figure("topographies", conditions="house", times_ms=[40, 84]).axes
    assert [axes.texts[0].get_text() for axes in (before, after)] == ["40 ms", "84 ms"]
    peaks = [np.nanmax(axes.images[-1].get_array()) for axes in (before, after)]
    assert peaks[0] < 5 and peaks[1] > 15


@pytest.mark.parametrize("name", ["responses", "contrast", "latencies", "brain", "topographies", "coherence"])
def test_a_saved_figure_keeps_its_look_and_leaves_the_users_settings(name, analysis, tmp_path):
    with matplotlib.rc_context({"font.size": 30, "svg.fonttype": "path"}):
        analysis.figure(name).savefig(tmp_path / "figure.svg")
        assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["svg.fonttype"]) == (30, "path")
    sizes = re.findall(
        r"<text[^>]*font[^>]*?([\d.]+)px", (tmp_path / "figure.svg").read_text(encoding="utf-8")
    )
    assert sizes and max(map(float, sizes)) < 11


def test_a_users_text_stays_text(analysis, tmp_path):
    figure = analysis.figure("responses", channels="Oz", conditions=PRICE)
    for ending in ("svg", "pdf", "png"):
        figure.savefig(tmp_path / f"figure.{ending}")
    assert f">{PRICE}</text>" in (tmp_path / "figure.svg").read_text(encoding="utf-8")
    pdf = (tmp_path / "figure.pdf").read_bytes()
    assert b"/CIDFontType2" in pdf and b"/Type3" not in pdf
    assert matplotlib.image.imread(tmp_path / "figure.png").shape[1] == round(300 * figure.get_figwidth())


@pytest.mark.parametrize(
    ("name", "choice", "remedy"),
    [
        ("respones", {}, "Did you mean 'responses'"),
        ("responses", {"channels": ["OZ"]}, "Did you mean 'Oz'"),
        ("responses", {"channels": [1]}, "a name in quotes"),
        ("responses", {"channels": []}, "a name in quotes"),
        ("responses", {"conditions": "hose"}, "Did you mean 'house'"),
        ("responses", {"conditions": "rest"}, "no condition 'rest'"),
        ("responses", {"times_ms": (0, 900)}, "from -300 to 400 ms"),
        ("responses", {"times_ms": (-0.1, 0.4)}, "in ms, not in s"),
        ("responses", {"times_ms": 100}, "a start and a later end"),
        ("responses", {"times_ms": (0, np.nan)}, "takes numbers"),
        ("responses", {"signal": "broadband"}, "has no broadband"),
        ("contrast", {"conditions": ["face", "face/old"]}, "not two separate sets"),
        ("contrast", {"conditions": ["face", "house", PRICE]}, "takes two conditions"),
        ("latencies", {"conditions": "face"}, "only whole conditions. Did you mean 'face/"),
        ("topographies", {"channels": "Oz"}, "Leave `channels` out"),
        ("coherence", {"signal": "gamma"}, "Leave `signal` out"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_a_remedy(name, choice, remedy, analysis):
    with pytest.raises(InputError, match=remedy):
        analysis.figure(name, **choice)


def test_the_manuals_script(recording, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    code = re.search(r"## Figures for a paper.*?```python\n(.*?)```", page, re.DOTALL)[1]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["script.py", str(recording)])
    Path("script.py").write_text(code, encoding="utf-8")
    runpy.run_path("script.py")
    assert Path("responses.pdf").read_bytes().startswith(b"%PDF")
    assert ">Faces less houses</text>" in Path("contrast.svg").read_text(encoding="utf-8")
