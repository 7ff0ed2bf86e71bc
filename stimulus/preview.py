"""A run's stimuli as picture files, drawn by the same code as on the screen."""

import re
from pathlib import Path

from PIL import Image

from ..core.files import begins_with, make_folder, set_aside
from ..core.settings.schema import Settings
from ..core.text.ordering import natural_key
from ..core.text.result_tables import read_table, write_table
from .drawing.scene import Scene
from .plan import Plan

_COLUMNS = ("trial", "block", "onset", "duration", "trial_type", "code", "item", "file")


def save_preview(settings: Settings, plan: Plan, folder: Path) -> list[str]:
    """Write each stimulus's first frame, the instructions and plan.tsv. Returns the warnings."""
    scene = Scene(settings, plan, settings.display.size_px)
    make_folder(folder)
    earlier = _earlier_preview(folder)

    def free(name: str) -> Path:
        if name not in earlier:
            set_aside(folder / name)
        return folder / name

    Image.fromarray(scene.frame(scene.blank("instructions"))).save(free("instructions.png"))
    steady = {trial.item: trial for trial in sorted(plan.trials, key=lambda trial: not trial.dim)}
    files = {}
    for number, item in enumerate(sorted(steady, key=natural_key), 1):
        # The number keeps names apart that differ only in what a file name cannot hold.
        files[item] = f"{number:04d}-{re.sub(r'[^A-Za-z0-9]+', '-', item or 'null').strip('-')[:80]}.png"
        frame = scene.frame(scene.layers(steady[item], shown=True, lit=True))
        Image.fromarray(frame).save(free(files[item]), compress_level=1)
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
            files[trial.item],
        )
        for trial, onset_s in zip(plan.trials, plan.onsets_s().tolist(), strict=False)
    )
    write_table(free("plan.tsv"), _COLUMNS, rows)
    return scene.warnings


def _earlier_preview(folder: Path) -> set[str]:
    """Return the names of the files that an earlier preview wrote here."""
    if not begins_with(folder / "plan.tsv", "\t".join(_COLUMNS).encode() + b"\n"):
        return set()
    return {"plan.tsv", "instructions.png", *(row["file"] for row in read_table(folder / "plan.tsv"))}
