"""Every frame that PsychoPy's window shows of a reversal, a tagged stream, a multifocal run and a table."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.processes import Processes, needs, virtual_screen
from support.recordings import configured

from vepscope.core.visual_field import patches_of, sectors
from vepscope.stimulus.plan import make_plan

SIDE, WIDTH_CM, DISTANCE_CM = 400, 24, 60
X, Y = np.meshgrid(np.arange(SIDE) + 0.5 - SIDE / 2, SIDE / 2 - 0.5 - np.arange(SIDE))
ECCENTRICITY = np.degrees(np.arctan(np.hypot(X, Y) * WIDTH_CM / SIDE / DISTANCE_CM))
ANGLE = np.degrees(np.arctan2(Y, X)) % 360
FIELD = (X > -160) | (Y < 160)  # without the photodiode's patch
AROUND = FIELD & (ECCENTRICITY > 0.5)  # and without the fixation mark
GREY = 186
COMMON = f"display.width_cm={WIDTH_CM} stimulus.blocks=1 stimulus.practice_trials=0 stimulus.background=0.5"
RUNS = {
    "reversal": "stimulus.eyes=left stimulus.trials_per_block=3 stimulus.rest_s=0.05",
    "tagging": "stimulus.trials_per_block=6",
    "multifocal": "stimulus.trials_per_block=12",
    "table": "stimulus.table=trials.csv",
}
TABLE = """marker,on_ms,off_ms,picture,word,check_arcmin,x_deg,y_deg,size_deg
picture,50,0,orange.png,,,-5,3,4
word,100,50,,dp,,,,2
checks,67,33,,,60,6,-2,4
"""


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    needs("psychopy")
    folder = tmp_path_factory.mktemp("films")
    (folder / "trials.csv").write_text(TABLE)
    Image.new("RGB", (50, 25), (250, 120, 10)).save(folder / "orange.png")
    runs = [f"{name} {COMMON} {own}" for name, own in RUNS.items()]
    with virtual_screen(f"{SIDE}x{SIDE}x24") as display, Processes(folder) as processes:
        processes.python(
            Path(__file__).parents[1] / "support/film_frames.py", *runs, display=display
        ).finished()

    def film(name):
        with np.load(folder / f"{name}.npz") as stored:
            return stored["frames"], stored["onsets"]

    return film


def changes(values):
    """Return the frames that differ from the one before."""
    return np.flatnonzero((values[1:] != values[:-1]).reshape(len(values) - 1, -1).any(axis=1)) + 1


def degrees(pixels):
    return np.degrees(np.arctan(pixels * WIDTH_CM / SIDE / DISTANCE_CM))


def test_a_reversal_swaps_every_check_and_leaves_the_mean_luminance_as_it_was(films):
    frames, onsets = films("reversal")
    assert np.diff(onsets.reshape(2, 3)).tolist() == [[30, 30]] * 2
    assert changes(frames[:, 5, 5]).tolist() == onsets.tolist()
    for onset, check_arcmin in zip(onsets, [60] * 3 + [15] * 3, strict=True):
        before, after = (frames[at].astype(int) for at in (onset - 1, onset))
        assert (frames[onset : onset + 30] == after).all()
        assert np.array_equal(np.sort(before[FIELD], axis=0), np.sort(after[FIELD], axis=0))
        signs = np.sign(after[..., 1] - GREY) * AROUND
        assert np.array_equal(signs, -np.sign(before[..., 1] - GREY) * AROUND) and signs.sum() == 0

        luminance = (after[..., 1] / 255) ** 2.2
        bright, dark = luminance[signs > 0].mean(), luminance[signs < 0].mean()
        assert (bright - dark) / (bright + dark) == pytest.approx(0.95, abs=0.01)
        assert luminance[signs != 0].mean() == pytest.approx((GREY / 255) ** 2.2, abs=0.005)
        row = signs[SIDE // 4][signs[SIDE // 4] != 0]
        assert 2 * degrees(len(row) / 2) == pytest.approx(16, abs=0.2)
        assert np.count_nonzero(np.diff(row)) + 1 == 16 * 60 / check_arcmin


def test_tagged_pictures_last_ten_frames_each_with_no_blank_between(films):
    frames, onsets = films("tagging")
    assert np.diff(onsets).tolist() == [10] * 5
    assert changes(frames[:, AROUND])[:7].tolist() == [*onsets, onsets[-1] + 10]
    assert np.flatnonzero(frames[:, 5, 5, 0]).tolist() == [at + k for at in onsets for k in (0, 1)]
    assert not frames[onsets, SIDE // 2, SIDE // 2].any()


def test_a_multifocal_frame_shows_its_markers_patches_whole_for_six_frames_of_seven(films):
    frames, onsets = films("multifocal")
    settings = configured(*COMMON.split(), RUNS["multifocal"], config="multifocal")
    areas = {
        each.label: (each.inner_deg <= ECCENTRICITY)
        & (each.outer_deg > ECCENTRICITY)
        & (each.first_deg <= ANGLE)
        & (each.last_deg > ANGLE)
        for each in sectors(settings.stimulus)
    }
    assert np.diff(onsets).tolist() == [7] * 11
    for onset, trial in zip(onsets, make_plan(settings).trials, strict=True):
        wanted = sum((areas[label] for label in patches_of(trial.label)), np.zeros_like(FIELD))
        drawn = (frames[onset : onset + 7, :, :, 0] != GREY) & AROUND
        assert (drawn[:6] == wanted).all() and not drawn[6].any()
        luminance = (frames[onset, FIELD, 0] / 255) ** 2.2
        assert luminance.mean() == pytest.approx((GREY / 255) ** 2.2, abs=0.002)


def test_a_tables_stimuli_have_their_frames_places_sizes_and_colours(films):
    frames, onsets = films("table")
    assert (changes(frames[:, AROUND])[:5] - onsets[0]).tolist() == [0, 3, 9, 12, 16]
    assert (onsets - onsets[0]).tolist() == [0, 3, 12]
    orange = (frames[onsets[0]] == (250, 120, 10)).all(axis=2)
    checks = (frames[onsets[2], :, :, 0] != GREY) & AROUND
    for area, place, size in ((orange, (-5, 3), (4, 2)), (checks, (6, -2), (4, 4))):
        assert [degrees(axis[area].mean()) for axis in (X, Y)] == pytest.approx(place, abs=0.06)
        assert [degrees(np.ptp(axis[area]) + 1) for axis in (X, Y)] == pytest.approx(size, abs=0.1)
