"""How the responses of this recording were confirmed and timed, for the report's methods."""

from ....methods.onset.confirmations import FALSE_DISCOVERY_RATE
from ....methods.onset.crossings import CLEAR_T
from ....methods.onset.rise import LEVEL_MS, RESAMPLES, RISE_SMOOTHING_MS
from ....methods.signal.broadband import WINDOW_MS, usable_bands
from ....online.results.sentences.phrases import listed
from ....online.results.snapshot import Results


def latency_method(results: Results) -> str:
    """Return the steps that were run, and no others."""
    return " ".join([*_confirmation(results), *_timing(results), *_powers(results)])


def _confirmation(results: Results) -> list[str]:
    onset = results.settings.onset
    scope = "over all good channels" if onset.familywise else "for each channel"
    bet_on = "label, from its" if results.design.by_contrast else "signs of its"
    sentences = [
        f"Responses up to {results.end_ms:.0f} ms were confirmed by a betting test (an e-process), for each "
        f"trial on the {bet_on} projections onto smooth templates. That holds an error of {onset.alpha:g} "
        f"{scope} at any number of trials."
    ]
    if len(results.erps) > 2 and not results.design.by_contrast:
        sentences.append("The e-values of the pooled trials and of the single conditions were averaged.")
    sentences.append(
        "A confirmed channel counted as responding from the trial at which it passed e-BH at a false "
        f"discovery rate of {FALSE_DISCOVERY_RATE:g}."
    )
    if results.mirrored_by_reference.any():
        sentences.append(
            "It did not count if it was flat as recorded, or if the waveform that the silent electrodes "
            "shared explained its response."
        )
    if eog := [results.recorded.eyes[at].name for at in results.recorded.eog]:
        sentences.append(
            f"The same test was run on {listed(eog)}, and a wave that the eyes shared was set aside."
        )
    return sentences


def _timing(results: Results) -> list[str]:
    if not any(each.responding.any() for each in results.responses.values()):
        return []
    sentences = [
        f"For the rise, the mean was smoothed by a Gaussian of SD {RISE_SMOOTHING_MS:g} ms, and counted from "
        f"the last {LEVEL_MS:g} ms before the stimulus, or from the baseline's line where that sloped "
        f"steadily. The first wave was the first to reach {CLEAR_T:g} standard errors and a tenth of the "
        "largest, and the rise was when it reached a third of its own peak (a fractional peak latency). "
        f"The interval is from {RESAMPLES} resamples of the trials."
    ]
    if any((each.timed_in != "").any() for each in results.responses.values()):
        sentences.append("A channel that pooling blurred was timed in its clearest condition.")
    return sentences


def _powers(results: Results) -> list[str]:
    sentences = []
    if "gamma" in results.averages:
        low_hz = results.settings.gamma.low_hz
        sentences.append(
            f"Gamma power was the squared Hilbert envelope after a causal high-pass at {low_hz:g} Hz."
        )
    if "broadband" in results.averages:
        centres = ", ".join(map(str, usable_bands(results.settings.line.hz)))
        sentences.append(
            f"Broadband was the geometric mean of the power around {centres} Hz, in Hann windows of "
            f"{WINDOW_MS:g} ms and in dB from the baseline. Those make a sudden burst rise 9 to 25 ms early."
        )
    return sentences
