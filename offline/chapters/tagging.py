"""The spectra, and the responses at the tagged rates."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.events import POOLED
from ...core.run.signals import SIGNAL_NAMES, signal_unit
from ...core.text.result_tables import Cell
from ...online.results.display.colours import condition_colours
from ...online.results.display.scales import shortened, spectrum_top
from ...online.results.sentences.tagged import clearest_condition, tagged_responders
from ...online.results.snapshot import Results
from ...online.statistics.types.waves import AverageKey
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, WIDTH, electrode_map, panels

_COLUMNS = (
    "Signal",
    "Rate (Hz)",
    "Condition",
    "Channel",
    "Amplitude",
    "Over harmonics",
    "Unit",
    "SNR",
    "After (s)",
)
_MOST_RATES = 4
_MOST_LISTED = 3


def tagging(results: Results) -> Chapter:
    """Return the chapter on the tagged rates, which is empty without any."""
    chapter = Chapter("Frequency tagging")
    rows: list[tuple[Cell, ...]] = []
    for signal in [signal for signal, condition in results.spectra if condition == POOLED]:
        rates_hz = list(results.spectra[signal, POOLED].rates)
        keys = {rate_hz: clearest_condition(results, signal, rate_hz) for rate_hz in rates_hz}
        rows += [row for rate_hz, key in keys.items() for row in _rows(results, key, rate_hz)]
        confirmed = {hz: key for hz, key in keys.items() if tagged_responders(results, key, hz)}
        if shown := dict(list(confirmed.items())[:_MOST_RATES]):
            caption = (
                f"{SIGNAL_NAMES[signal]}. Above: the clearest channel's amplitude spectrum, with a dot at "
                "each harmonic that counts. Below: each responder's amplitude, summed over those."
            )
            chapter.parts.append(Plot(f"tagging-{signal}", caption, partial(_by_rate, results, shown)))
    if rows:
        caption = (
            "The clearest responders. After: the signal that it took to confirm each. tagging.tsv has all."
        )
        chapter.parts.append(Table(_COLUMNS, rows, caption=caption))
    if spectrum := results.spectra.get(("erp", POOLED)):
        in_runs = results.settings.tagging.within == "runs"
        source = "Runs of stimuli were cut into segments" if in_runs else "Each epoch was a segment"
        bets = "its amplitudes against their neighbours' and on their phase" if in_runs else "its amplitude"
        chapter.method = (
            f"{source} of {spectrum.segment_s:.3g} s. A tagged rate was tested by betting in each on {bets}, "
            "which holds however long one watches. Amplitudes are net of the power at six neighbouring "
            "frequencies, and the SNR is the ratio to those."
        )
    return chapter


def draw_spectrum(
    axes: Axes,
    results: Results,
    key: AverageKey,
    channel: int,
    rates_hz: Sequence[float],
    colour: Any = None,
) -> Any:
    """Draw one channel's amplitude spectrum with a dot at some rates' harmonics, and return its line."""
    spectrum = results.spectra[key]
    unit, gain = signal_unit(results.layout.channels[channel], key[0])
    frequencies_hz = spectrum.frequencies_hz
    amplitudes = spectrum.amplitudes[channel] * gain
    earlier_top = axes.get_ylim()[1] if axes.lines else 0
    (line,) = axes.plot(
        frequencies_hz, amplitudes, color=colour or condition_colours(results).of(key[1]), linewidth=0.9
    )
    at_hz = [hz for rate_hz in rates_hz for hz in spectrum.rates[rate_hz].harmonics_hz]
    axes.plot(
        at_hz, np.interp(at_hz, frequencies_hz, amplitudes), "o", color=colour or COLOURS[1], markersize=3
    )
    top = spectrum_top(frequencies_hz, amplitudes, min(rates_hz, default=1))
    axes.set(ylabel=unit, xlim=(0, frequencies_hz[-1]), ylim=(0, max(top, earlier_top)))
    return line


def _rows(results: Results, key: AverageKey, rate_hz: float) -> list[tuple[Cell, ...]]:
    found = results.spectra[key].rates[rate_hz]
    rows: list[tuple[Cell, ...]] = []
    for index in tagged_responders(results, key, rate_hz)[:_MOST_LISTED]:
        channel = results.layout.channels[index]
        unit, gain = signal_unit(channel, key[0])
        sizes = (f"{each[index] * gain:.3g}" for each in (found.amplitude, found.summed_amplitude))
        verdict = (f"{found.snr[index]:.1f}", f"{found.confirmed_at_s[index]:.0f}")
        rows.append((SIGNAL_NAMES[key[0]], f"{rate_hz:g}", key[1], channel.name, *sizes, unit, *verdict))
    return rows


def _by_rate(results: Results, keys: dict[float, AverageKey]) -> Figure:
    figure, grid = panels(2, len(keys), 5, min(WIDTH, 5 * len(keys)))
    for (above, below), (rate_hz, key) in zip(grid.reshape(2, -1).T, keys.items(), strict=True):
        found = tagged_responders(results, key, rate_hz)
        channel = results.layout.channels[found[0]]
        draw_spectrum(above, results, key, found[0], [rate_hz])
        where = shortened(channel.name, 12) + ("" if key[1] == POOLED else f" in {shortened(key[1], 16)}")
        above.set(title=f"{rate_hz:g} Hz: {where}", xlabel="Frequency (Hz)")
        unit, gain = signal_unit(channel, key[0])
        alike = [at for at in found if signal_unit(results.layout.channels[at], key[0])[0] == unit]
        sizes = np.full(len(results.layout.channels), np.nan)
        sizes[alike] = results.spectra[key].rates[rate_hz].summed_amplitude[alike] * gain
        dots = electrode_map(below, results.layout, sizes, 1, (0, float(np.nanmax(sizes))))
        figure.colorbar(dots, ax=below, label=unit, shrink=0.8)
    return figure
