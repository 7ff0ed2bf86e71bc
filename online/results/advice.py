"""Whether there are enough trials: for each channel, and in a sentence."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...methods.onset.published import t_values
from .snapshot import AverageKey, Results

Verdict = Literal["ready", "imprecise", "possible", "uneven", "silent"]

_HINT_T = 3.5  # noise alone seldom peaks higher
_PEAK_BIAS_T = 1.0  # the largest of many noisy values lies about this far above its mean
_CONFIRM_T = 4.2  # about where the sequential thresholds lie


@dataclass(frozen=True)
class Advice:
    """Whether there are enough trials, for each channel and in a sentence."""

    verdicts: tuple[Verdict, ...]
    more_trials: tuple[int | None, ...]
    """A rough estimate, from t growing and the temporal error shrinking with the root of the trials."""
    text: str
    enough: bool

    def of_channel(self, index: int) -> str:
        """Return the advice on one channel, in a few words."""
        more = f", about {self.more_trials[index]} more" if self.more_trials[index] else ""
        words = {"ready": "ready", "imprecise": "confirmed", "possible": "possible", "silent": "no sign"}
        words["uneven"] = "baseline not flat"
        return words[self.verdicts[index]] + more


def advise(results: Results, key: AverageKey) -> Advice | None:
    """Return the advice on one average, or None before its first onsets."""
    if (onsets := results.onsets.get(key)) is None:
        return None
    average = results.averages[key[0]][key[1]]
    n = onsets.n_trials
    target_ms = results.settings.onset.target_error_ms
    peaks = np.abs(t_values(average.mean, average.standard_error))[:, results.times_ms > 0].max(axis=1)
    needed_t = np.maximum(np.minimum(onsets.thresholds.high, -onsets.thresholds.low), _CONFIRM_T)
    # No number of trials brings the error below half a sample.
    target_ms = max(target_ms, 1.001 * float(results.times_ms[1] - results.times_ms[0]) / 2)

    verdicts: list[Verdict] = []
    more: list[int | None] = []
    for confirmed, error_ms, uneven, peak, needed in zip(
        onsets.confirmed_at, onsets.error_ms, onsets.uneven_baseline, peaks, needed_t, strict=True
    ):
        if uneven:
            verdicts.append("uneven")
            more.append(None)
        elif confirmed and error_ms <= target_ms:
            verdicts.append("ready")
            more.append(None)
        elif confirmed or peak > _HINT_T:
            weakness = needed / max(peak - _PEAK_BIAS_T, 1)
            factor = (
                weakness if math.isnan(error_ms) else max(error_ms / target_ms, 0 if confirmed else weakness)
            )
            verdicts.append("imprecise" if confirmed else "possible")
            more.append(_rounded(n * max(factor**2 - 1, 0.1 if confirmed else 0.25)))
        else:
            verdicts.append("silent")
            more.append(None)
    text, enough = _sentence(verdicts, more, results.layout.good, target_ms, n)
    return Advice(tuple(verdicts), tuple(more), text, enough)


def _sentence(
    verdicts: list[Verdict], more: list[int | None], good: np.ndarray, target_ms: float, n: int
) -> tuple[str, bool]:
    def needs(verdict: Verdict) -> list[int]:
        return sorted(
            count or 0
            for each, count, used in zip(verdicts, more, good, strict=True)
            if used and each == verdict
        )

    ready = needs("ready")
    imprecise = needs("imprecise")
    possible = needs("possible")
    if not ready and not imprecise and (uneven := needs("uneven")):
        return (
            f"{len(uneven)} channels have no flat baseline, and so no onset to trust. Follow the plan.",
            False,
        )
    if not ready and not imprecise:
        hint = f" {len(possible)} may be in about {possible[len(possible) // 2]} more." if possible else ""
        return f"Go on. No channel is confirmed after {n} trials.{hint}", False
    text = (
        f"{len(ready)} of {len(ready) + len(imprecise)} confirmed channels are timed to ±{target_ms:.3g} ms."
    )
    if imprecise:
        span = f"{imprecise[0]}" if imprecise[0] == imprecise[-1] else f"{imprecise[0]} to {imprecise[-1]}"
        text += f" The rest need about {span} more trials."
    if possible:
        text += (
            f" {len(possible)} more may respond, and would take about {possible[len(possible) // 2]} more "
            "trials."
        )
    return ("Go on. " if imprecise else "Enough to stop. ") + text, not imprecise


def _rounded(count: float) -> int:
    step = max(5, 10 ** math.floor(math.log10(max(count, 1))) // 2)
    return math.ceil(count / step) * step
