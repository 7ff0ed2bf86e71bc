import importlib.util
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageGrab
from support.processes import Processes, virtual_screen, wait_for, xdotool
from support.recordings import ERP_ONLY, as_options, configured, trials_of

from vepscope.stimulus.plan import make_plan

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("psychopy"), reason="needs the stimulus extra")
SUPPORT = Path(__file__).parents[1] / "support"
SIDE, WIDTH_CM, DISTANCE_CM = 900, 24, 60
X, Y = np.meshgrid(np.arange(SIDE) + 0.5 - SIDE / 2, SIDE / 2 - 0.5 - np.arange(SIDE))
ECCENTRICITY = np.degrees(np.arctan(np.hypot(X, Y) * WIDTH_CM / SIDE / DISTANCE_CM))
ANGLE = np.degrees(np.arctan2(Y, X)) % 360
FIELD = (ECCENTRICITY > 0.25) & ((X > -370) | (Y < 370))  # without the cross and the photodiode's patch


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    common = (
        f"display.width_cm={WIDTH_CM} stimulus.blocks=1 stimulus.practice_trials=0 stimulus.on_ms=16 "
        "stimulus.off_ms=17"
    )
    dartboard = f"dartboard {common} stimulus.trials_per_block=120 stimulus.dim_every_s=[]"
    folder = tmp_path_factory.mktemp("frames")
    with virtual_screen(f"{SIDE}x{SIDE}x24") as display, Processes(folder) as processes:
        processes.python(
            SUPPORT / "grab_frames.py", f"octants {common}", dartboard, display=display
        ).finished()
    with np.load(folder / "frames.npz") as stored:
        return dict(stored)


def checked(frame, rings, angles, contrast):
    """Assert where the pattern lies and how bright it is, and return its checks as -1, 0 and 1."""
    luminance = (frame / 255) ** 2.2
    signs = np.sign(frame.astype(int) - int(frame[-1, -1])) * FIELD
    wanted = (
        FIELD
        & (rings[0] <= ECCENTRICITY)
        & (rings[1] > ECCENTRICITY)
        & (angles[0] <= ANGLE)
        & (angles[1] > ANGLE)
    )
    assert ((signs != 0) != wanted).sum() <= 0.002 * wanted.sum()
    bright, dark = luminance[signs > 0].mean(), luminance[signs < 0].mean()
    assert (bright - dark) / (bright + dark) == pytest.approx(contrast / 100, abs=0.01)
    assert luminance[wanted].mean() == pytest.approx(luminance[-1, -1], abs=0.025) and luminance[
        -1, -1
    ] == pytest.approx(0.5, abs=0.005)
    assert (frame[:70, :70] == 255).all()
    return signs


def test_every_octant_and_patch_lies_where_it_should_with_the_patch_lit_on_its_first_frame(frames):
    for k in range(16):
        signs = checked(
            frames[f"octant-{k + 1}"], (2, 6) if k > 7 else (0, 2), (45 * (k % 8), 45 * (k % 8 + 1)), 95
        )
        check_px = np.concatenate([np.diff(np.flatnonzero(row[1:] * row[:-1] < 0)) for row in signs]).mean()
        assert np.degrees(check_px * WIDTH_CM / SIDE / DISTANCE_CM) * 60 == pytest.approx(14, rel=0.02)
    for at, contrast in ((at, contrast) for at in range(36) for contrast in (15, 71, 95)):
        rings, centre = (3.0, 4.2, 6.4, 10)[at // 12 :][:2], 90 * (at % 12 // 3) + (23, 45, 67)[at % 3]
        signs = checked(
            frames[f"dartboard-patch{at + 1}-contrast{contrast}"], rings, (centre - 11, centre + 11), contrast
        )
        radii_px = np.tan(np.radians(np.linspace(*rings, 200))) * DISTANCE_CM * SIDE / WIDTH_CM
        spoke = (SIDE / 2 * (1 + 1j) + radii_px * np.exp(-1j * np.radians(centre)))[3:-3]
        along = signs[spoke.imag.astype(int), spoke.real.astype(int)]
        along = along[along != 0]
        cycles_per_deg = (np.count_nonzero(np.diff(along)) + 1) / 2 / (rings[1] - rings[0])
        assert cycles_per_deg == pytest.approx((2.5, 1.7, 1.1)[at // 12], rel=0.1)
    null = frames["dartboard-null"]
    assert (null[:70, :70] == 255).all() and np.ptp(null[FIELD]) == 0 and not frames["last"][:70, :70].any()


def test_a_closed_loop_through_the_screen_pairs_every_trial_with_its_marker(processes, tmp_path):
    """Each category is light in another place, so the screen's centre says which one the light belonged
    to.
    """
    for name, columns in (("left", slice(50)), ("right", slice(50, None))):
        (tmp_path / "pictures" / name).mkdir(parents=True)
        pixels = np.full((100, 100), 40, np.uint8)
        pixels[:, columns] = 220
        Image.fromarray(pixels).save(tmp_path / "pictures" / name / "only.png")
    shown = (
        f"stimulus.pictures={tmp_path / 'pictures'}",
        "stimulus.target=",
        "stimulus.blocks=1",
        "stimulus.trials_per_block=24",
    )
    shown += (
        "stimulus.practice_trials=0",
        "stimulus.on_ms=300",
        "stimulus.off_ms=[150, 250]",
        "photodiode.pulse_ms=100",
        "display.width_cm=15",
    )
    with virtual_screen("400x300x24") as display:
        recorder = processes.vepscope("record", "--out", "s")
        options = "--config", "objects", "--no-wait", *as_options(*shown)
        processes.python(SUPPORT / "screen_photodiode.py", *options, display=display).finished()
        (tmp_path / "s" / "STOP").touch()
        recorder.finished()
    analysis = configured("line.hz=0", "artifacts.enabled=false", "epoch.start_ms=-80", *ERP_ONLY)
    results, plan = (
        trials_of(tmp_path / "s" / "recording.xdf", analysis),
        make_plan(configured(*shown, config="objects")),
    )
    assert [(e.condition, e.status, e.timing) for e in results.events] == [
        (t.label, "kept", "photodiode") for t in plan.trials
    ], [e.detail or e.lag_ms for e in results.events]
    during = (results.times_ms > 40) & (results.times_ms < 200)
    levels = [np.median(epoch[0, during]) * 1e6 for epoch in results.trials("erp")[:]]
    assert [level > 130 for level in levels] == [
        trial.label == "object/right" for trial in plan.trials
    ] and min(levels) > 10
    assert abs(np.median(results.lags_ms)) < 4  # a marker on the wrong frame would be 17 ms off
    assert np.median([each.duration_s for each in results.runs[0].presentation.shown]) == pytest.approx(
        0.3, abs=0.02
    )


def test_keys_start_blank_resume_and_end_a_run(processes, tmp_path):
    long = (
        "stimulus.on_ms=60000",
        "stimulus.practice_trials=0",
        "stimulus.blocks=1",
        "stimulus.trials_per_block=3",
        "display.width_cm=20",
    )
    with virtual_screen("640x400x24") as display:
        presenter = processes.vepscope("present", "--config", "objects", *as_options(*long), display=display)

        def lit_pixels():
            return np.count_nonzero(np.asarray(ImageGrab.grab(xdisplay=display)))

        def press(key):
            xdotool(display, "mousemove", 320, 390, "key", key)

        presenter.wait_until(lambda: "Instructions" in presenter.said)
        press("space")
        wait_for(lambda: "Running" in presenter.said and lit_pixels() > 20_000)
        press("Escape")
        wait_for(lambda: "Paused: 1 of 3" in presenter.said and lit_pixels() == 0, 20)
        press("Return")
        wait_for(lambda: presenter.said.count("Running") == 2)
        press("q")
        assert "To resume, add: --run 1 --from-trial" in presenter.finished()
