"""Pattern reversal: a checkerboard whose bright and dark checks change places."""

from dataclasses import replace

from ...core.settings.stimulus import StimulusSettings
from .dealing import Card, Cards, check_length
from .trials import Figure

_PROMPTS = {
    "left": "Cover your RIGHT eye.\nLook at the cross with your left eye.",
    "right": "Cover your LEFT eye.\nLook at the cross with your right eye.",
    "both": "Cover neither eye.\nLook at the cross with both eyes.",
}


def reversal_cards(stimulus: StimulusSettings) -> Cards:
    """One eye after the other. The check sizes take turns, so that a condition's blocks lie apart."""
    conditions = [
        (eye, check_arcmin)
        for eye in stimulus.eyes
        for _ in range(stimulus.blocks)
        for check_arcmin in stimulus.check_sizes_arcmin
    ]
    check_length(stimulus, len(conditions) // stimulus.blocks * stimulus.trials_per_block)
    blocks = [_reversals(*each, stimulus.size_deg, stimulus.trials_per_block) for each in conditions]
    return blocks, _reversals(*conditions[0], stimulus.size_deg, stimulus.practice_trials)


def _reversals(eye: str, check_arcmin: float, size_deg: float, count: int) -> list[Card]:
    name = f"check{check_arcmin:g}"
    label = f"reversal/{eye}/{name}"
    upright = Figure("checkerboard", "", size_deg, check_arcmin=check_arcmin)
    inverted = replace(upright, inverted=True)
    there = Card(label, f"{name}/inverted", inverted, upright, _PROMPTS[eye])
    back = Card(label, name, upright, inverted, _PROMPTS[eye])
    return [back if at % 2 else there for at in range(count)]
