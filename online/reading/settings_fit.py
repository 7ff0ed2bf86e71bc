"""Whether the settings can work with an amplifier, which is asked before any time is spent on it."""

from ...core.channels.layout import make_layout
from ...core.settings.schema import Settings
from ...core.wiring import Wiring
from ..engine.cutting.trial_spans import TrialSpans
from ..engine.montage import make_montage
from ..results.brain.backdrop import check_brain_files
from ..results.source_waves import prepared_forward


def check_settings_fit(settings: Settings, wiring: Wiring) -> None:
    """Raise InputError if the channels cannot have the settings' layout, band, reference or files."""
    layout = make_layout(wiring, settings)
    TrialSpans(settings, layout)
    montage = make_montage(layout, settings.reference.kind)
    prepared_forward(settings, montage.derived)
    check_brain_files(layout, settings.brain)
