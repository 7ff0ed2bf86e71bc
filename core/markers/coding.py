"""How the values of a trigger channel stand for codes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Reading = Literal["recorded", "inverted", "above", "below"]


@dataclass(frozen=True)
class TriggerCoding:
    """Turns a trigger channel's values into codes, of which 0 stands for none."""

    mask: int
    """The bits that hold the code."""
    offset: float = 0.0
    step: float = 1.0
    """A value is `offset` plus a whole number of steps."""
    rest: int = 0
    """That number while no code is sent."""
    reading: Reading = "recorded"
    """Whether a code is the number itself, the bits that differ from the rest, or its distance from it."""
    analogue: bool = False
    """Whether the line is noisy, so that it takes a few samples to settle and may undershoot."""

    def steps(self, values: np.ndarray) -> np.ndarray:
        """Return the whole numbers that the values stand for. A missing value counts as the rest."""
        if values.dtype.kind != "f" and (self.offset, self.step) == (0, 1):
            return values.astype(np.int64)
        scaled = (values.astype(np.float64) - self.offset) / self.step
        lowest = 0 if self.analogue else -(2**53)
        return np.rint(np.nan_to_num(scaled, nan=self.rest).clip(lowest, 2**53)).astype(np.int64)

    def codes(self, values: np.ndarray) -> np.ndarray:
        """Return each value's code."""
        numbers = self.steps(values) & self.mask
        match self.reading:
            case "recorded":
                return np.where(numbers == self.rest, 0, numbers)
            case "inverted":
                return numbers ^ self.rest
            case "above":
                return (numbers - self.rest) & self.mask
            case "below":
                return (self.rest - numbers) & self.mask
