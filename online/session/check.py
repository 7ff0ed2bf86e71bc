"""Makes the short test recording behind `check`."""

import logging
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from uuid import uuid4

from ...acquisition.stream_choice import SeveralMarkerStreamsError
from ...core.files import make_folder
from ...core.presenter_streams import Detail
from ...core.session_folder import SessionFolder
from ...core.settings.file import changed, save_settings
from ...core.settings.schema import NONE, Settings
from ...core.settings.stimulus import DisplaySettings
from ...core.wiring import Wiring
from ...methods.compiled import load_kernels
from ...stimulus.plan import make_plan
from .findings import Finding, disk_finding, examine
from .presenter_process import PresenterProcess, RecordedStreams
from .recorder_process import RecorderProcess

log = logging.getLogger(__name__)

LISTEN_S = 10.0
_PATIENCE_S = 120.0
_UNPLANNED_RUN_S = 1800.0


def run_check(
    settings: Settings,
    wiring: Wiring,
    out: Path,
    presenter: tuple[str, ...] | None,
    lan: bool,
    listen_s: float,
    stop: Event,
    later: Mapping[str, Settings] | None = None,
) -> list[Finding]:
    """Make a short test recording, and return what it shows.

    With no `presenter` arguments, it listens for `listen_s` to what another program sends. The `later`
    tasks must fit the screen and the disk too.
    """
    load_kernels()  # which the first time compiles them, while nothing is recorded yet
    owner = "" if presenter is None else uuid4().hex
    later = later or {}
    run_s = sum(_length_s(each) for each in (settings, *later.values()))
    findings: list[Finding] = []
    with TemporaryDirectory(prefix="vepscope-check-", ignore_cleanup_errors=True) as folder:
        scratch = SessionFolder(Path(folder))
        save_settings(settings, scratch.settings)
        must_fit = {scratch.path / "later" / f"{name}.toml": each for name, each in later.items()}
        for path, each in must_fit.items():
            make_folder(path.parent)
            save_settings(each, path)
        recorded = RecordedStreams(scratch.recordings)
        with RecorderProcess(scratch, lan, owner=owner):
            if presenter is not None:
                options = (*presenter, "--lan" if lan else "", *(f"--must-fit={path}" for path in must_fit))
                findings += _test_presenter(scratch, recorded, owner, options, settings, stop)
            flashed = presenter is not None and findings[0].grade != "fail"
            if not flashed:
                _listen(recorded, listen_s, wiring.amplifier.rate_hz, stop)
            silent = not recorded.counts()[0]
        recorded.close()
        if stop.is_set():
            return []
        if silent:
            text = f"{wiring.amplifier} sends no samples."
            findings.insert(0, Finding("fail", "Amplifier", text, "Start its acquisition."))
        else:
            findings[:0] = _examined(scratch.recordings()[-1], settings, flashed)
    return [*findings, disk_finding(out, wiring.amplifier, run_s)]


def _length_s(settings: Settings) -> float:
    return float(make_plan(settings).onsets_s()[-1]) if settings.stimulus.paradigm else _UNPLANNED_RUN_S


def _examined(recording: Path, settings: Settings, flashed: bool) -> list[Finding]:
    try:
        return list(examine(recording, settings, flashed=flashed))
    except SeveralMarkerStreamsError as error:
        found = examine(recording, changed(settings, {"streams.markers": NONE}), flashed=flashed)
        text, _, remedy = str(error).rpartition("\n")
        return [
            *(each for each in found if each.topic != "Markers"),
            Finding("fail", "Markers", text, remedy),
        ]


def _listen(recorded: RecordedStreams, listen_s: float, rate_hz: float, stop: Event) -> None:
    """Wait until the recording is this long, but not for an amplifier that has fallen silent."""
    deadline = time.monotonic() + listen_s + 10
    while recorded.counts()[0] < listen_s * rate_hz and time.monotonic() < deadline:
        if stop.wait(0.1):
            return


def _test_presenter(
    scratch: SessionFolder,
    recorded: RecordedStreams,
    owner: str,
    arguments: tuple[str, ...],
    settings: Settings,
    stop: Event,
) -> Iterator[Finding]:
    presenter = PresenterProcess(scratch.settings, recorded, owner, "--test", *arguments)
    deadline = time.monotonic() + _PATIENCE_S
    details: list[Detail] = []
    while not presenter.child.wait(0.05) and not stop.is_set() and time.monotonic() < deadline:
        details += presenter.news()
    presenter.child.end(5)
    said = {detail["event"]: detail for detail in (*details, *presenter.news())}
    if presenter.child.status or "screen" not in said:
        words = (
            presenter.child.last_words()
            if presenter.child.status
            else "Its markers did not reach the recorder."
        )
        yield Finding("fail", "Presenter", *words.replace(". ", ".\n", 1).split("\n", 1))
        return

    if "--headless" in arguments:
        yield Finding(
            "warn",
            "Screen",
            "None: this is a rehearsal, and no stimulus is shown.",
            "To see them, use a display and the `stimulus` extra.",
        )
        return
    yield from _of_screen(said["screen"], said["frames"], settings.display)


def _of_screen(screen: Detail, frames: Detail, display: DisplaySettings) -> Iterator[Finding]:
    size = (
        f"{screen['width_px']}x{screen['height_px']} px, set as {display.width_cm:g} cm wide at "
        f"{display.distance_cm:g} cm"
    )
    size = f"The participant's is number {screen['number']} of {screen['n_screens']}: {size}."
    if screen["is_operators"] and display.fullscreen:
        remedy = "Attach a second, extended and not mirrored, or name another in display.screen."
        yield Finding("warn", "Screen", f"{size} It is the operator's too.", remedy)
    else:
        yield Finding("pass", "Screen", size)
    if not screen["priority"] and frames["dropped"]:
        remedy = "Allow this user to, or close other programs."
        yield Finding("warn", "Priority", "The presenter could not raise its priority.", remedy)
    text = (
        f"{screen['refresh_hz']:.2f} Hz; {frames['dropped']} of {frames['shown'] + frames['dropped']} "
        "frames dropped."
    )
    if not screen["synced"]:
        yield Finding(
            "warn", "Refresh", f"No vertical sync. Paced at {text}", "Turn it on in the graphics driver."
        )
    else:
        grade = (
            "fail" if frames["dropped"] > 0.05 * frames["shown"] else "warn" if frames["dropped"] else "pass"
        )
        yield Finding(
            grade, "Refresh", text, "" if grade == "pass" else "Close other programs, and extend the desktop."
        )
