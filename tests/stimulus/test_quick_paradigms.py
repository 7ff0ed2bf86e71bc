"""The plans of pattern reversal, frequency tagging and multifocal mapping, and a reversal's frames."""

from itertools import groupby, pairwise

import numpy as np
import pytest
from PIL import Image
from scipy import stats
from support.recordings import as_options, configured

from vepscope.core.errors import InputError
from vepscope.core.text.result_tables import read_table
from vepscope.core.visual_field import patches_of, sector_label, sectors
from vepscope.stimulus.announcer import Announcer
from vepscope.stimulus.drawing.scene import Scene
from vepscope.stimulus.plan import make_plan, rate_warnings
from vepscope.stimulus.presenter import Presenter


def plan_of(paradigm, *overrides):
    return make_plan(configured(*overrides, config=paradigm))


def test_each_eye_sees_both_check_sizes_twice():
    plan = plan_of("reversal")
    blocks = [(label, len(list(own))) for label, own in groupby(trial.label for trial in plan.trials)]
    assert blocks == [
        (f"reversal/{eye}/check{size}", 60) for eye in ("left", "right") for size in (60, 15, 60, 15)
    ]
    assert plan.flash_hz == 2
    assert ["RIGHT" in plan.trials[0].prompt, "LEFT" in plan.trials[-1].prompt] == [True, True]


@pytest.mark.parametrize("size_px", [(1920, 1080), (1365, 767)])
def test_half_of_a_boards_pixels_are_bright_on_any_screen(size_px):
    settings = configured("stimulus.check_sizes_arcmin=[60, 15, 23.7]", config="reversal")
    plan = make_plan(settings)
    scene = Scene(settings, plan, size_px)
    for trial in plan.trials[:180:60]:
        before, after = scene.frame(scene.lead_in(trial)), scene.frame(scene.layers(trial, shown=True))
        assert np.array_equal(np.bincount(before.ravel()), np.bincount(after.ravel()))
        assert (before != after).mean() > 0.15


class ScriptedScreen:
    """Takes no time, presses the space bar at each prompt, and presses other keys at given frames."""

    size_px, placement, refresh_hz, synced = (640, 400), {}, 60.0, True

    def __init__(self, keys):
        self.frames, self._keys = [], keys

    def clock(self):
        return 1 + len(self.frames) / 60

    def show(self, layers):
        self.frames.append(layers)
        return self.clock()

    def misplacement(self):
        return ""

    def pressed_keys(self):
        read = len(self.frames) > 40 and self.frames[-40] == self.frames[-1]
        asks = self.frames[-1][0].startswith(("Cover", "instructions"))
        return ["space"] if read and asks else self._keys.get(len(self.frames), [])


@pytest.mark.parametrize(
    ("first", "attended", "prompted"),
    [(1, True, ["RIGHT", "LEFT"]), (8, True, ["LEFT"]), (1, False, ["LEFT"])],
)
def test_every_marker_is_a_reversal_and_an_edge_through_prompts_rests_and_pauses(first, attended, prompted):
    short = "stimulus.blocks=1", "stimulus.trials_per_block=3", "stimulus.rest_s=0.5"
    settings = configured(*short, config="reversal")
    plan, onsets = make_plan(settings), []
    screen = ScriptedScreen(
        {200: ["p"], 230: ["p"], 450: ["escape"], 490: ["return"], 700: ["p"], 740: ["p"]}
    )
    scene = Scene(settings, plan, screen.size_px)
    states = []
    announcer = Announcer(settings.trigger, plan.codes, lambda detail: states.append(detail.get("state")))
    announcer.clock = screen.clock
    announcer.marker = lambda *_: onsets.append(len(screen.frames) - 1)
    presenter = Presenter(plan, scene, screen, announcer, 33, 1)
    presenter.run(first, attended=attended, duration_s=None, may_start=lambda: True)

    assert len(onsets) == 13 - first and states.count("paused") >= 2
    lit = ["lit patch" in layers for layers in screen.frames]
    assert (np.flatnonzero(np.diff(lit)) + 1).tolist() == onsets
    for onset in onsets:
        before, after = (scene.sprites[screen.frames[at][0]].pixels for at in (onset - 1, onset))
        assert before.shape == after.shape and (before != after).all()
    shown = [name for name, _ in groupby(layers[0] for layers in screen.frames)]
    assert list(dict.fromkeys(name.split()[2] for name in shown if name.startswith("Cover"))) == prompted


def test_every_fifth_picture_is_odd_and_none_comes_twice_in_a_row():
    plan = plan_of("tagging")
    assert [trial.label for trial in plan.trials] == (["tagging/base"] * 4 + ["tagging/odd"]) * 144
    assert all(("/face/" in trial.item) == (trial.label == "tagging/odd") for trial in plan.trials)
    assert plan.onsets_s()[119] == pytest.approx(20 - 1 / 6, abs=0.01)
    assert [trial.number for trial in plan.trials if trial.after_blink] == [121, 241, 481, 601]
    assert len({trial.figure.size_deg for trial in plan.trials}) == 3


def test_tagging_takes_the_users_categories(tmp_path):
    for name in ("cats/a", "dogs/a", "dogs/b"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        Image.new("L", (8, 8)).save(tmp_path / f"{name}.png")
    own = f"stimulus.pictures={tmp_path}"
    items = [trial.item for trial in plan_of("tagging", own, "stimulus.odd_category=cats").trials]
    assert set(items[4::5]) == {"cats/a.png"} and all(one != other for one, other in pairwise(items))
    with pytest.raises(InputError, match="Did you mean 'cats'"):
        plan_of("tagging", own, "stimulus.odd_category=cat")
    with pytest.raises(InputError, match="at least 2 pictures outside"):
        plan_of("tagging", own, "stimulus.odd_category=dogs")


def test_a_screen_that_cannot_give_the_rate_is_warned_of():
    plan = plan_of("tagging")
    assert not any(rate_warnings(plan, refresh_hz) for refresh_hz in (59.94, 60, 120, 144))
    assert not rate_warnings(plan_of("dartboard", "stimulus.blocks=1"), 75)
    assert "They come at 6.25 Hz, and the odd ones at 1.25 Hz" in rate_warnings(plan, 74.999)[0]
    assert "They come at 5.882 Hz" in rate_warnings(plan, 100)[0]


def test_patches_are_on_independently_with_a_chance_of_one_in_nine():
    settings = configured("stimulus.blocks=10", config="multifocal")
    labels = [sector.label for sector in sectors(settings.stimulus)]
    frames = [patches_of(trial.label) for trial in make_plan(settings).trials]
    on = np.array([[label in frame for label in labels] for frame in frames])
    assert on.shape == (7700, 36) and all(list(frame) == sorted(frame, key=labels.index) for frame in frames)
    centred = (on - 1 / 9) / np.sqrt(8 / 81)
    together = (centred.T @ centred)[np.triu_indices(36, 1)]
    in_turn = (centred[1:].T @ centred[:-1]).ravel()
    for sums in (centred.sum(axis=0), together, in_turn):
        assert 0.001 < stats.chi2.cdf((sums**2).sum() / len(on), len(sums)) < 0.999
    assert on.sum(axis=1).var() == pytest.approx(36 * 8 / 81, rel=0.06)


@pytest.mark.parametrize(
    ("marker", "patches"),
    [
        ("multifocal/patch3/patch17", (3, 17)),
        ("practice/multifocal/patch30", (30,)),
        ("multifocal/null", ()),
        ("dartboard/patch3/contrast95", ()),
    ],
)
def test_a_marker_names_its_patches(marker, patches):
    assert patches_of(marker) == tuple(f"multifocal/patch{number}" for number in patches)
    assert sector_label("multifocal/patch3") == "multifocal/patch3"


def test_multifocal_frames_share_a_code_and_few_are_previewed(command, tmp_path):
    small = as_options("display.size_px=[800, 600]")
    command("present", "--config", "multifocal", *small, "--preview", "shown")
    rows = read_table(tmp_path / "shown" / "plan.tsv")
    assert {(row["trial_type"] == "multifocal/null", row["code"]) for row in rows} == {
        (True, "1"),
        (False, "2"),
    }
    assert len(rows) == 1540 and 8 <= len(list((tmp_path / "shown").glob("0*.png"))) <= 9
    assert len(plan_of("multifocal").code_table) <= 4


@pytest.mark.parametrize(
    ("paradigm", "override", "remedy"),
    [
        ("reversal", "stimulus.off_ms=100", "leave off_ms at 0"),
        ("tagging", "stimulus.on_ms=[100, 200]", "even pace"),
        ("multifocal", "stimulus.contrasts=[15, 95]", "one contrast"),
        ("objects", "stimulus.table=trials.csv", 'set paradigm = "table"'),
    ],
)
def test_settings_that_would_undo_a_paradigm_are_refused(paradigm, override, remedy):
    with pytest.raises(InputError, match=remedy):
        configured(override, config=paradigm)
