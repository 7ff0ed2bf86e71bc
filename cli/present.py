"""The commands around the stimuli: init and present."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..core.errors import InputError, suggest
from ..core.text.counting import counted
from .options import Config, Duration, Flashing, Lan, Overrides, Owner, Seed, Supervised, settings_from

if TYPE_CHECKING:
    from ..stimulus.plan import Plan

PASS_THE_FLAG = "If the responsible clinician agrees, pass --accept-flashing."


def init(
    paradigm: Annotated[
        str,
        Argument(
            help="survey, octants, dartboard, words, faces, objects, reversal, tagging, multifocal or table.",
            show_default=False,
        ),
    ],
    file: Annotated[Path | None, Argument(help="Default: PARADIGM.toml.")] = None,
    every_key: Annotated[bool, Option("--all", help="List every key, with its meaning and default.")] = False,
) -> None:
    """Write a short settings file to edit."""
    from ..core.settings.file import PRESETS, SURVEY
    from ..core.settings.template import settings_template, short_template
    from .terminal import say

    if paradigm not in (offered := (SURVEY, *PRESETS)):
        raise InputError(f"There is no paradigm {paradigm!r}. {suggest(paradigm, offered)}")
    file = file or Path(f"{paradigm}.toml")
    try:
        with file.open("x", encoding="utf-8") as opened:
            opened.write(settings_template(paradigm) if every_key else short_template(paradigm))
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Give another name.") from None
    say(
        f"Wrote {file}. Set display.width_cm and display.distance_cm, then run: vepscope check --config "
        f"{file}"
    )


def present(
    config: Config = None,
    overrides: Overrides = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Log the run here, for an amplifier without LSL. Later runs are added."),
    ] = None,
    preview: Annotated[
        Path | None, Option(metavar="DIR", help="Save the stimuli as pictures, with no window.")
    ] = None,
    test: Annotated[
        bool, Option("--test", help="Flash the patch alone and try each trigger bit, for `check`.")
    ] = False,
    run: Annotated[int, Option(metavar="N", min=1, help="Each run has its own order of trials.")] = 1,
    from_trial: Annotated[
        int, Option(metavar="N", min=1, help="Resume an interrupted run at this trial.")
    ] = 1,
    no_wait: Annotated[bool, Option("--no-wait", help="Wait for no key. So does --duration.")] = False,
    accept_flashing: Flashing = False,
    headless: Annotated[
        bool, Option("--headless", help="Rehearse: send markers, labelled simulated, and show nothing.")
    ] = False,
    duration: Duration = None,
    seed: Seed = None,
    lan: Lan = False,
    supervised: Supervised = False,
    owner: Owner = "",
    beside_monitor: Annotated[bool, Option("--beside-monitor", hidden=True)] = False,
    thumbnails: Annotated[Path | None, Option(hidden=True)] = None,
    must_fit: Annotated[list[str] | None, Option(hidden=True)] = None,
) -> None:
    """Show the stimuli, and nothing else.

    Keys: Esc blanks the screen at once, P pauses, Enter goes on, Q ends the run. The participant has the
    space bar.
    """
    import json
    from contextlib import suppress
    from threading import Event

    from ..core.lsl import load_lsl
    from ..core.presenter_streams import Detail
    from ..online.session.child_process import follow_input
    from ..stimulus.announcer import start_condition
    from ..stimulus.plan import flash_test, make_plan
    from ..stimulus.preview import save_preview
    from ..stimulus.staging import staged_presenter
    from .terminal import say, start_log, stop_on_signals, warn

    settings = settings_from(config, overrides, seed)
    plan = flash_test() if test else make_plan(settings, run)
    if preview:
        for text in save_preview(settings, plan, preview):
            warn(text)
        say(f"Saved the stimuli and plan.tsv in {preview}.")
        return
    if from_trial > (n_trials := len(plan.whole().trials)):
        raise InputError(
            f"--from-trial is {from_trial}, but the run has {counted(n_trials, 'trial')}. Lower it."
        )
    if not headless:
        require_consent(plan, accept_flashing)

    def report(detail: Detail) -> None:
        if supervised:
            try:
                print(json.dumps(detail), flush=True)
            except OSError:
                stop.set()
        elif detail["event"] == "warning":
            warn(detail["text"])
        elif detail["event"] == "prompt":
            say(f"The participant is told: {' '.join(detail['text'].split())}")
        elif detail["event"] == "state" and detail["state"] != "waiting":
            say(
                f"{detail['state'].capitalize()}: {detail['done']} of {counted(detail['planned'], 'trial')} "
                "shown."
            )

    stop = stop_on_signals(hangup=True)
    start_log(None, "presenter")
    load_lsl(settings.streams.peers, lan)
    with staged_presenter(
        settings,
        plan,
        run,
        stop,
        report,
        headless=headless,
        test=test,
        beside_monitor=beside_monitor,
        out=out,
        owner=owner,
    ) as staged:
        presenter = staged.presenter
        log = staged.log
        for other in must_fit or ():
            _require_fit(other, staged.screen.size_px)
        if thumbnails:
            with suppress(OSError):  # a full disk costs only the thumbnail
                presenter.scene.thumbnails().save(thumbnails)
                presenter.on_picture = lambda layers: report({"event": "picture", "layers": layers})
        go = Event() if supervised else None
        if go:
            follow_input(lambda line: go.set() if line == "go" else presenter.commands.put(line), stop.set)
        else:
            width_px, height_px = staged.screen.size_px
            say(
                f"{width_px}x{height_px} px, {settings.display.width_cm:g} cm wide, at "
                f"{settings.display.distance_cm:g} cm, {staged.screen.refresh_hz:.2f} Hz."
            )
        attended = not (no_wait or test or duration or (headless and not supervised))
        may_start = start_condition(staged.announcer, go, warn)
        presenter.run(from_trial, attended=attended, duration_s=duration, may_start=may_start)
    report({"event": "frames", "shown": presenter.frames, "dropped": presenter.dropped_frames})
    if not supervised:
        say(
            f"{presenter.dropped_frames} of {presenter.frames + presenter.dropped_frames} frames were "
            "dropped."
        )
        if out and log:
            say(
                f"Export the recording, and run: vepscope analyze EXPORT --config {log.task_settings} "
                f"--set events.log={out / 'presented.tsv'}"
            )
    if log and log.problem:
        next_trial = max(from_trial, log.last_trial + 1)
        resume = f" Then resume with: --run {run} --from-trial {next_trial}"
        raise InputError(
            f"{log.problem} Free some space, or choose another --out."
            + (resume if next_trial <= len(plan.trials) else "")
        )
    if not supervised and presenter.done < len(presenter.plan.trials):
        say(f"To resume, add: --run {run} --from-trial {presenter.done + 1}")


def _require_fit(config: str, size_px: tuple[int, int]) -> None:
    """Refuse a later task's settings if its stimuli cannot be shown on this screen."""
    from ..stimulus.drawing.scene import Scene
    from ..stimulus.plan import make_plan

    settings = settings_from(config, None)
    try:
        Scene(settings, make_plan(settings), size_px)
    except InputError as error:
        raise InputError(f"In the task {Path(config).stem}: {error}") from None


def require_consent(plan: "Plan", accepted: bool) -> None:
    """Refuse a protocol that flashes fast, unless the operator accepts the risk."""
    if plan.flash_risk and not accepted and not consents(f"This protocol {plan.flash_risk}"):
        raise InputError(f"This protocol {plan.flash_risk} {PASS_THE_FLAG}")


def consents(risk: str) -> bool:
    """Ask the operator whether a risk is acceptable."""
    from .terminal import confirm

    return confirm(f"{risk}\nIs that safe for this participant?")
