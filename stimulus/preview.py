"""A run's stimuli as picture files, drawn by the same code as on the screen."""

import re
from pathlib import Path

from PIL import Image

from ..core.files import begins_with, make_folder, set_aside
from ..core.settings.schema import Settings
from ..core.text.ordering import natural_key
from ..core.text.result_tables import read_table, write_table
from ..core.visual_field import patches_of
from .drawing.scene import Scene
from .plan import Figure, Plan, Trial, rate_warnings

_COLUMNS = ("trial", "block", "onset", "duration", "trial_type", "code", "item", "file")
_MULTIFOCAL_FRAMES = 8


def save_preview(settings: Settings, plan: Plan, folder: Path) -> list[str]:
    """Write each stimulus's first frame, the instructions, any prompts and plan.tsv. Returns the warnings."""
    scene = Scene(settings, plan, settings.display.size_px)
    make_folder(folder)
    earlier = _earlier_preview(folder)

    def free(name: str) -> Path:
        if name not in earlier:
            set_aside(folder / name)
        return folder / name

    def save(name: str, layers: list[str]) -> None:
        Image.fromarray(scene.frame(layers)).save(free(name), compress_level=1)

    save("instructions.png", scene.blank("instructions"))
    for number, prompt in enumerate(plan.prompts, 1):
        save(f"prompt-{number}.png", scene.blank(prompt))
    files = {}
    for number, trial in enumerate(_examples(plan), 1):
        # The number keeps names apart that differ only in what a file name cannot hold.
        name = re.sub(r"[^A-Za-z0-9]+", "-", _look(trial)[0]).strip("-")[:80]
        files[_look(trial)] = f"{number:04d}-{name}.png"
        save(files[_look(trial)], scene.layers(trial, shown=True, lit=True))
    codes = plan.codes
    rows = (
        (
            trial.number,
            trial.block,
            onset_s,
            trial.on_ms / 1e3,
            trial.label,
            codes[trial.label],
            trial.item,
            files.get(_look(trial)),
        )
        for trial, onset_s in zip(plan.trials, plan.onsets_s().tolist(), strict=False)
    )
    write_table(free("plan.tsv"), _COLUMNS, rows)
    return scene.warnings + rate_warnings(plan, settings.display.refresh_hz)


def _look(trial: Trial) -> tuple[str, Figure | None]:
    """Return what tells a trial's stimulus from the others."""
    return trial.item or (trial.label if patches_of(trial.label) else "null"), trial.figure


def _examples(plan: Plan) -> list[Trial]:
    """Return a trial for each stimulus, with a steady cross if one has it. Few multifocal frames will do."""
    later = [trial.number for trial in plan.trials if patches_of(trial.label)][_MULTIFOCAL_FRAMES:]
    trials = plan.trials[: later[0] - 1] if later else plan.trials
    steady = {_look(trial): trial for trial in sorted(trials, key=lambda trial: not trial.dim)}
    return sorted(steady.values(), key=lambda trial: natural_key(trial.item))


def _earlier_preview(folder: Path) -> set[str]:
    """Return the names of the files that an earlier preview wrote here."""
    if not begins_with(folder / "plan.tsv", "\t".join(_COLUMNS).encode() + b"\n"):
        return set()
    prompts = (path.name for path in folder.glob("prompt-[0-9].png"))
    return {
        "plan.tsv",
        "instructions.png",
        *prompts,
        *(row["file"] for row in read_table(folder / "plan.tsv")),
    }
