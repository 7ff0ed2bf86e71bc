"""The trials of a run, as a function of the settings and the seed."""

from .making import flash_test, make_plan
from .tagging import rate_warnings
from .trials import AFTER_BLINK_S, BLINK_S, BREAK_S, SAFE_FLASH_HZ, Figure, Plan, Trial

__all__ = [
    "AFTER_BLINK_S",
    "BLINK_S",
    "BREAK_S",
    "SAFE_FLASH_HZ",
    "Figure",
    "Plan",
    "Trial",
    "flash_test",
    "make_plan",
    "rate_warnings",
]
