"""Who responds at the tagged rates."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ....core.events import POOLED
from ....core.run.signals import SIGNAL_NAMES
from ....core.text.counting import counted
from ....methods.tagging import FEWEST_CYCLES, HIGHEST_SHARE
from ...statistics.types.waves import AverageKey
from ..snapshot import Results
from .finding import Finding, SpectrumPicture
from .phrases import channel_name, channel_names, listed, set_text, size_text, verb

TAGGED = "At the tagged rates"
_MOST_RATES = 4  # of a signal, that get a spectrum of their own
_MOST_NAMES = 8
_MOST_IN_HEADLINE = 3
_LOG_HINT = np.log(3)
_RATE_IN_MARKER = re.compile(r"(?<![\d.,])(\d+(?:\.\d+)?)[ _]?hz(?![a-z])", re.IGNORECASE)
_ALPHA_HZ = (7, 14)
_SHORTEST_AT_ALPHA_S = 3.0  # in a shorter segment, a whole alpha peak fits between the neighbours


def tagged_responders(results: Results, key: AverageKey, rate_hz: float) -> list[int]:
    """Return the good channels that respond at a rate, the clearest first."""
    found = results.spectra[key].rates[rate_hz]
    order = np.argsort(-found.log_evidence, kind="stable")
    return order[(found.responding & results.layout.good)[order]].tolist()


def clearest_condition(results: Results, signal: str, rate_hz: float) -> AverageKey:
    """Return the spectrum in which a rate stands out most, or the pooled one if none is confirmed."""

    def clarity(key: AverageKey) -> tuple[float, bool]:
        snr = results.spectra[key].rates[rate_hz].snr[tagged_responders(results, key, rate_hz)]
        return float(snr.sum()), key[1] == POOLED

    return max((key for key in results.spectra if key[0] == signal), key=clarity)


def most_evident(results: Results, signal: str, rates_hz: Sequence[float]) -> tuple[AverageKey, float, int]:
    """Return the spectrum, the rate and the good channel that have the most evidence."""
    evidence = {
        (key, rate_hz): np.where(results.layout.good, spectrum.rates[rate_hz].log_evidence, -np.inf)
        for key, spectrum in results.spectra.items()
        for rate_hz in rates_hz
        if key[0] == signal
    }
    best = max(evidence, key=lambda each: evidence[each].max())
    return *best, int(evidence[best].argmax())


def tagged_findings(results: Results) -> Iterator[Finding]:
    """Yield a finding for each signal's confirmed rates, and one for its others."""
    signals = [signal for signal, condition in results.spectra if condition == POOLED]
    for signal in signals:
        label = f"{SIGNAL_NAMES[signal]}: " if len(signals) > 1 else ""
        pooled = results.spectra[signal, POOLED]
        keys = {rate_hz: clearest_condition(results, signal, rate_hz) for rate_hz in pooled.rates}
        confirmed = [rate_hz for rate_hz, key in keys.items() if tagged_responders(results, key, rate_hz)]
        for rate_hz in confirmed[:_MOST_RATES]:
            key = keys[rate_hz]
            channel = tagged_responders(results, key, rate_hz)[0]
            sentences = [_who(results, key, rate_hz, _MOST_NAMES), _size(results, key, rate_hz, channel)]
            sentences += _reservations(results, key, rate_hz)
            if rate_hz == confirmed[:_MOST_RATES][-1] and (further := confirmed[_MOST_RATES:]):
                sentences.append(f"tagging.tsv also has responses at {_rates_text(further)}.")
            yield Finding(TAGGED, label + " ".join(sentences), SpectrumPicture(key, channel, (rate_hz,)))
        if silent := tuple(rate_hz for rate_hz in keys if rate_hz not in confirmed):
            key, rate_hz, channel = most_evident(results, signal, silent)
            text = _none(results, (signal, POOLED), silent)
            if (found := results.spectra[key].rates[rate_hz]).log_evidence[channel] >= _LOG_HINT:
                text += (
                    f" {channel_name(results, channel)} comes nearest, with an SNR of "
                    f"{found.snr[channel]:.1f} at {rate_hz:g} Hz {_extent(results, key)}. A weak response "
                    "takes longer to confirm."
                )
            yield Finding(TAGGED, label + text, SpectrumPicture(key, channel, silent))


def nearest_spectrum(results: Results, key: AverageKey) -> AverageKey | None:
    """Return the key if it has a spectrum, or else that of all trials, in its signal or in the ERP."""
    return next((each for each in (key, (key[0], POOLED), ("erp", POOLED)) if each in results.spectra), None)


def tagged_headline(results: Results, selected: AverageKey) -> str:
    """Return who responds at each rate, in the spectrum that is nearest to the selected one."""
    return " ".join(tagged_sentences(results, selected))


def tagged_sentences(results: Results, selected: AverageKey) -> list[str]:
    """Return that headline, one finding at a time."""
    if (key := nearest_spectrum(results, selected)) is None:
        return ["The tagged rates are tested from the first few seconds on."]
    rates_hz = list(results.spectra[key].rates)
    confirmed = [rate_hz for rate_hz in rates_hz if tagged_responders(results, key, rate_hz)]
    sentences = [_who(results, key, rate_hz, _MOST_NAMES // 2) for rate_hz in confirmed[:_MOST_IN_HEADLINE]]
    if silent := [rate_hz for rate_hz in rates_hz if rate_hz not in confirmed]:
        sentences.append(_none(results, key, silent))
    return sentences


def tagging_warnings(results: Results) -> Iterator[str]:
    """Yield why a rate is not tested."""
    rates_hz = results.settings.tagging.rates_hz
    spectrum = results.spectra.get(("erp", POOLED))
    if not rates_hz and (named_hz := _rates_in_markers(results)):
        yield (
            f"The markers name {_rates_text(named_hz)}, but only responses that are locked to the markers "
            "are tested. If the stimuli flicker at such a rate, test it with "
            f"--set tagging.rates_hz={','.join(f'{rate_hz:g}' for rate_hz in named_hz)}."
        )
    if rates_hz and spectrum is None and results.ended and results.n_kept:
        yield (
            "No rate is tested, as no run of kept trials fills half of a segment of 5 s or more. Lengthen "
            "epoch.end_ms, or set tagging.within=epochs."
        )
    if spectrum and (untested := [rate_hz for rate_hz in rates_hz if rate_hz not in spectrum.rates]):
        yield (
            f"Not tested: {_rates_text(untested)}. A rate must lie clear of the mains, below "
            f"{HIGHEST_SHARE * results.rate_hz:.0f} Hz, and have {FEWEST_CYCLES} cycles in a segment, "
            f"which lasts {spectrum.segment_s:.2g} s. line.hz and epoch.end_ms bear on that."
        )


def _rates_in_markers(results: Results) -> list[float]:
    """Return the rates that markers such as `13Hz` spell out, of those that the samples could hold."""
    markers = " | ".join(results.averages.get("erp", ()))
    named_hz = {float(number) for number in _RATE_IN_MARKER.findall(markers)}
    return sorted(rate_hz for rate_hz in named_hz if 0 < rate_hz < HIGHEST_SHARE * results.rate_hz)


def _rates_text(rates_hz: Sequence[float]) -> str:
    return f"{listed([f'{rate_hz:g}' for rate_hz in rates_hz])} Hz"


def _extent(results: Results, key: AverageKey) -> str:
    duration_s = np.median(results.spectra[key].duration_s)
    return f"in {duration_s:.0f} s" + ("" if key[1] == POOLED else f" of {set_text(key[1])}")


def _who(results: Results, key: AverageKey, rate_hz: float, most_names: int) -> str:
    found = tagged_responders(results, key, rate_hz)
    n_good = int(results.layout.good.sum())
    harmonics = " or its harmonics" * (results.settings.tagging.within == "runs")
    names = "" if len(found) == n_good else f": {channel_names(results, found, most_names)}"
    return (
        f"{len(found)} of {counted(n_good, 'channel')} {verb('respond', len(found))} at {rate_hz:g} Hz"
        f"{harmonics}, {_extent(results, key)}{names}."
    )


def _none(results: Results, key: AverageKey, rates_hz: Sequence[float]) -> str:
    return f"No response at {_rates_text(rates_hz)} is confirmed {_extent(results, key)}."


def _size(results: Results, key: AverageKey, rate_hz: float, channel: int) -> str:
    found = results.spectra[key].rates[rate_hz]
    size, summed = (
        size_text(results, key[0], channel, each[channel])
        for each in (found.amplitude, found.summed_amplitude)
    )
    opening = f"{channel_name(results, channel)} is the clearest, with"
    alone = f"{size} at an SNR of {found.snr[channel]:.1f}"
    if (n_harmonics := len(found.harmonics_hz)) == 1:
        return f"{opening} {alone}."
    return f"{opening} {summed} summed over {n_harmonics} harmonics. {rate_hz:g} Hz itself has {alone}."


def _reservations(results: Results, key: AverageKey, rate_hz: float) -> Iterator[str]:
    if _ALPHA_HZ[0] <= rate_hz <= _ALPHA_HZ[1] and results.spectra[key].segment_s < _SHORTEST_AT_ALPHA_S:
        yield "In epochs this short, an alpha rhythm would look the same."
    if results.mirrored_by_reference.any():
        yield "The average reference may have spread it to contacts that have none of their own."
