"""Dartboard averages with the null trials subtracted, and their sources if an operator is at hand."""

from pathlib import Path

import mne
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ...core.source_model import AREAS
from ...core.visual_field import null_condition
from ...methods.sources.peaks import WINDOW_MS, largest_peak, polarities
from ...online.results.display.scales import shortened
from ...online.results.files.evoked import measurement_info, write_evokeds
from ...online.results.receptive_field import FieldResponse, field_response, outline
from ...online.results.snapshot import Results
from ...online.results.source_waves import SourceWaves, shown_contrast, source_waves
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, PALE, TIME, legend_above, panels


def dartboard(results: Results) -> Chapter:
    chapter = Chapter("Multifocal dartboard" if results.design.simultaneous else "Dartboard")
    averages = results.filtered
    null = null_condition(averages)
    field = field_response(results, "erp")
    assert field
    overlap = averages[null].mean if null else 0.0
    shown = [name for name in averages if shown_contrast(name, results.settings)]
    waves = {name: averages[name].mean - overlap for name in shown}
    if results.design.simultaneous:
        chapter.method = (
            "Each patch's waveform was estimated by regression on all patches and lags, which "
            "removes their overlap. Patches suppress each other, so each is smaller than it is alone."
        )
    elif null:
        chapter.method = (
            "The mean of the null trials was subtracted from every condition, to remove their overlap."
        )
    else:
        chapter.not_run.append("The removal of overlapping responses: no null trial was kept.")
    if results.settings.events.press_ms and not any(run.wiring.details for run in results.runs):
        chapter.not_run.append("The exclusion of trials near key presses: the recording holds no presses.")
    if waves:
        caption = (
            "One sensor's response across the visual field, and the RMS of all such sensors by contrast."
        )
        chapter.parts.append(Plot("dartboard", caption, lambda: _overview(results, field, waves)))
        chapter.files["dartboard-ave.fif"] = lambda path: _save(results, waves, path)
    if (sources := source_waves(results)) and sources.times_ms[-1] > WINDOW_MS[1]:
        _add_sources(chapter, sources)
        chapter.method += (
            " Sources in V1, V2 and V3 were estimated from all locations together, by regularised least "
            "squares on their retinotopic patches (Hagler 2014), which were not moved."
        )
    elif not results.settings.sources.operator:
        chapter.not_run.append(
            "V1, V2 and V3: run `vepscope sources` on these results, or set sources.operator."
        )
    return chapter


def _save(results: Results, waves: dict[str, np.ndarray], path: Path) -> None:
    times_ms = results.filtered_times_ms
    with mne.use_log_level("error"):
        counted = ((name, wave, results.filtered[name].n_trials) for name, wave in waves.items())
        write_evokeds(
            path, measurement_info(results, 1e3 / np.diff(times_ms).mean()), times_ms[0] / 1e3, counted
        )


def _overview(results: Results, field: FieldResponse, waves: dict[str, np.ndarray]) -> Figure:
    figure, (plan, course) = panels(1, 2, 3.8)
    channels = results.layout.channels
    kinds = np.array([channel.kind for channel in results.layout.channels])
    kind = "grad" if (results.layout.good & (kinds == "grad")).any() else kinds[results.layout.good][0]
    used = results.layout.good & (kinds == kind)
    best = int(np.where(used, np.nan_to_num(field.amplitudes).mean(axis=0), -1).argmax())
    unit, gain = channels[best].display_unit
    shapes = PolyCollection(
        [outline(sector) for sector in field.sectors], array=field.amplitudes[:, best] * gain
    )
    shapes.set_clim(vmin=0)
    plan.add_collection(shapes)
    plan.plot(0, 0, "k+")
    plan.set(aspect="equal", title=shortened(channels[best].name, 30))
    plan.set(xlabel="Right of fixation (°)", ylabel="Above fixation (°)")
    figure.colorbar(shapes, ax=plan, label=f"Trough to peak ({unit})")
    course.axvline(0, color=PALE, linewidth=0.8)
    contrasts = {name: shown_contrast(name, results.settings) or 0 for name in waves}
    for contrast, colour in zip(sorted(set(contrasts.values())), COLOURS, strict=False):
        power = [
            (wave[used] ** 2).mean(axis=0) for name, wave in waves.items() if contrasts[name] == contrast
        ]
        course.plot(
            field.times_ms, gain * np.sqrt(np.mean(power, axis=0)), color=colour, label=f"{contrast}%"
        )
    course.set(xlabel=TIME, ylabel=f"RMS ({unit})", xmargin=0, ylim=(0, None))
    course.legend(title="Contrast")
    return figure


def _add_sources(chapter: Chapter, sources: SourceWaves) -> None:
    times_ms = sources.times_ms
    highest = max(sources.by_contrast)
    signs = polarities(sources.by_contrast[highest], times_ms)
    rows = []
    for contrast, waves in sources.by_contrast.items():
        for area, wave in zip(AREAS, waves * signs, strict=True):
            latency_ms, height, prominent = largest_peak(wave, times_ms)
            rows.append((area, contrast, *((latency_ms, height * 1e9) if prominent else (None, None))))
    if found := [f"{row[0]} at {row[2]:.0f} ms ({row[3]:.1f} nAm)" for row in rows[-len(AREAS) :] if row[2]]:
        chapter.findings.append(f"At {highest}% contrast the sources peak: {', '.join(found)}.")

    def draw() -> Figure:
        figure, grid = panels(1, len(sources.by_contrast), 3, sharey=True)
        lines = []
        for axes, (contrast, waves) in zip(grid, sources.by_contrast.items(), strict=True):
            axes.axhline(0, color=PALE, linewidth=0.8)
            lines = [
                axes.plot(times_ms, wave * 1e9, color=c)[0] for wave, c in zip(waves, COLOURS, strict=False)
            ]
            axes.set(title=f"{contrast}% contrast", xlabel=TIME, xmargin=0)
        grid[0].set_ylabel("Moment (nAm)")
        legend_above(figure, lines, list(AREAS))
        return figure

    chapter.parts += [
        Plot("sources", "V1, V2 and V3, from sources.tsv. Positive is out of the cortex.", draw),
        Table(
            ("area", "contrast", "latency_ms", "amplitude_nam"),
            rows,
            "source-peaks",
            "The largest peak in 50-150 ms.",
        ),
    ]
