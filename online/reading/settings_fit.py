"""Whether the settings can work with an amplifier, which is asked before any time is spent on it."""

from ...core.channels.layout import make_layout
from ...core.settings.schema import Settings
from ...core.wiring import Wiring
from ..engine.montage import make_montage
from ..results.source_waves import prepared_forward


def check_settings_fit(settings: Settings, wiring: Wiring) -> None:
    """Raise InputError if the channels cannot have the settings' layout, reference or source operator."""
    layout = make_layout(wiring, settings)
    montage = make_montage(layout, settings.reference.kind)
    prepared_forward(settings, montage.derived)
