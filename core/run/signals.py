"""The signals of a trial, each an array of (channels, times), with their names and units."""

from ..channels.layout import Channel, Layout
from ..settings.schema import Settings

ERP = "erp"
"""The potential, referenced and less its baseline."""
GAMMA = "gamma"
BROADBAND = "broadband"
SIGNAL_NAMES = {ERP: "ERP", GAMMA: "Gamma power", BROADBAND: "Broadband"}
"""The signals that are tested for responses."""

BAND = "band"
"""The potential after the settings' band-pass."""
PHASE = "phase"
"""The generalized phase in radians, which is NaN for a dead channel."""
EOG = "eog"
"""The potential of the EOG's channels."""
SUBTRACTED = "subtracted"
"""What the average reference has taken from every electrode, as one channel."""
RECORDED = "recorded"
"""The recorded channels, if the reference derives others from them."""


def signal_unit(channel: Channel, signal: str) -> tuple[str, float]:
    """Return the unit in which to show a signal, and how many of those make an SI unit."""
    if signal == BROADBAND:
        return "dB", 1.0
    unit, gain = channel.display_unit
    return (f"({unit})²" if "/" in unit else f"{unit}²", gain**2) if signal == GAMMA else (unit, gain)


def wants_broadband(settings: Settings, layout: Layout) -> bool:
    """Say whether broadband power is asked for, whatever the rate."""
    wanted = settings.broadband.enabled
    return settings.gamma.enabled and layout.implanted if wanted == "auto" else wanted
