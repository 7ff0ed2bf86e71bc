"""The trials of a run, as a function of the settings and the seed."""

from .making import flash_test, make_plan
from .tagging import rate_warnings
from .trials import BREAK_S, SAFE_FLASH_HZ, Figure, Plan, Trial

__all__ = ["BREAK_S", "SAFE_FLASH_HZ", "Figure", "Plan", "Trial", "flash_test", "make_plan", "rate_warnings"]
