"""How the trials were timed, and which were rejected."""

from collections import Counter

import numpy as np
from matplotlib.figure import Figure

from ...core.text.counting import counted, some
from ...online.results.sentences.findings import kept_trials
from ...online.results.snapshot import Results
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, panels

_TIMED_BY = {
    "photodiode": "the photodiode's edge",
    "trigger": "the onset of the trigger code",
    "marker": "the sample nearest to the marker",
}
_MEANINGS = {
    "excluded": "left out by the settings: practice, targets, or near a key press",
    "discarded": "in a stretch that events.discard leaves out",
    "artifact": "the signal exceeded its limit",
    "blink": "an EOG or forehead channel showed a blink",
    "flat": "a channel that usually varies was flat",
    "not_finite": "a channel held NaN or infinity",
    "no_light": "no pulse of light belongs to the marker",
    "no_trigger": "no trigger code belongs to the marker",
    "gap": "samples are missing within the epoch",
    "outside_recording": "the epoch does not lie within the recording",
    "marked_bad": "the file marks this stretch as bad",
    "too_many_conditions": "the limit on distinct markers was reached",
}


def timing(results: Results) -> Chapter:
    chapter = Chapter("Timing", method=_method(results))
    lags = results.lags_ms
    if len(lags):
        missed = results.rejections["no_light"] + results.rejections["no_trigger"]
        source = "light" if any(event.timing == "photodiode" for event in results.events) else "trigger code"
        chapter.findings.append(
            f"The {source} came {np.median(lags):.1f} ms after its marker (SD {lags.std():.1f} ms), and was "
            f"missing for {missed} of {counted(len(lags) + missed, 'stimulus')}."
        )
        chapter.parts.append(Plot("lag", "Each stimulus's lag after its marker.", lambda: _lags(results)))
    columns = (
        "Run",
        "Timed by",
        "Length (s)",
        "Nominal rate (Hz)",
        "True rate (Hz)",
        "Timestamp jitter (ms)",
    )
    rows = [
        (
            number,
            run.timing.source,
            round(run.n_samples / run.wiring.amplifier.rate_hz),
            f"{run.wiring.amplifier.rate_hz:g}",
            f"{run.clock.true_rate_hz:.3f}",
            round(run.clock.jitter_ms, 2),
            len(run.clock.gaps),
            run.timing.stray_pulses,
            run.presentation.dropped_frames if run.presentation.state else None,
        )
        for number, run in enumerate(results.runs, 1)
    ]
    caption = "The amplifier's clock and the presenter's frames."
    chapter.parts.append(Table((*columns, "Gaps", "Stray pulses", "Dropped frames"), rows, caption=caption))
    return chapter


def rejections(results: Results) -> Chapter:
    statuses = Counter(event.status for event in results.events)
    chapter = Chapter("Trials", parts=[kept_trials(results)])
    rows = []
    for status, count in statuses.most_common():
        details = Counter(
            e.detail.partition(":")[0] for e in results.events if e.status == status and e.detail
        )
        commonest = ", ".join(f"{detail} ({n})" for detail, n in details.most_common(4))
        rows.append((status, count, _MEANINGS.get(status, ""), commonest))
    caption = "What became of each stimulus. events.tsv lists them one by one."
    chapter.parts.append(Table(("Status", "Stimuli", "Meaning", "Most often"), rows, caption=caption))
    lost = Counter(name for event in results.events for name in event.rejected_channels)
    if lost:
        listed = some(f"{name} {count}" for name, count in lost.most_common())
        chapter.parts.append(f"Kept trials that single channels lost to their own artifacts: {listed}.")
    counts = [erp.n_trials for erp in results.erps.values()][1:]
    if 1 < len(counts) <= 12:
        kept = ", ".join(f"{name} {erp.n_trials}" for name, erp in list(results.erps.items())[1:])
        chapter.parts.append(f"Kept by condition: {kept}.")
    elif len(counts) > 12:
        chapter.parts.append(f"The {len(counts)} conditions kept {min(counts)} to {max(counts)} trials each.")
    return chapter


def _lags(results: Results) -> Figure:
    figure, (course, spread) = panels(1, 2, 2.3, width_ratios=(4, 1), sharey=True)
    lags = np.array([np.nan if event.lag_ms is None else event.lag_ms for event in results.events])
    course.plot(np.arange(len(lags)) + 1, lags, ".", color=COLOURS[0], ms=3, rasterized=len(lags) > 2000)
    course.set(xlabel="Stimulus", ylabel="Lag (ms)")
    low = np.nanmin(lags) - 0.5
    high = np.nanmax(lags) + 0.5
    spread.hist(results.lags_ms, 30, range=(low, high), orientation="horizontal", color=COLOURS[0])
    spread.set_xlabel("Stimuli")
    return figure


def _method(results: Results) -> str:
    settings = results.settings
    layout = results.recorded
    sources = " or ".join(_TIMED_BY[source] for source in sorted({run.timing.source for run in results.runs}))
    delay_ms = settings.photodiode.patch_delay_ms
    line = settings.line
    artifacts = settings.artifacts
    sentences = [
        f"{counted(len(layout.channels), 'channel')}, with {int((~layout.good).sum())} marked bad or "
        f"epileptic, {'was' if len(layout.channels) == 1 else 'were'} recorded at {layout.rate_hz:g} Hz.",
        f"Time zero was {sources}" + (f", plus {delay_ms:g} ms." if delay_ms and "photo" in sources else "."),
    ]
    if line.hz:
        window = "the preceding 4 s" if line.method == "causal" else "a centred Hann window of 10 s"
        sentences.append(
            f"The mains ({' and '.join(f'{hz:g}' for hz in line.hz)} Hz, up to {line.harmonics} multiples) "
            f"was estimated over {window} and subtracted."
        )
    if results.rate_hz < layout.rate_hz:
        sentences.append(f"Epochs were resampled to {results.rate_hz:g} Hz with a causal low-pass.")
    sentences.append(
        f"Each epoch ran from {settings.epoch.start_ms:g} to {settings.epoch.latest_ms:g} ms, less the mean "
        f"before zero, under the {settings.reference.kind} reference."
    )
    if artifacts.enabled:
        fixed = f" or {artifacts.limit_uv:g} µV" if artifacts.limit_uv else ""
        sentences.append(_artifact_rule(results, fixed))
    if settings.events.press_ms and any(run.wiring.details for run in results.runs):
        sentences.append(f"Trials within {settings.events.press_ms:g} ms of a key press were left out.")
    return " ".join(sentences)


def _artifact_rule(results: Results, fixed: str) -> str:
    artifacts = results.settings.artifacts
    if artifacts.scope == "trial":
        return (
            f"A trial was rejected for all channels if a good channel's range exceeded {artifacts.factor:g} "
            f"times its recent median{fixed}."
        )
    eyes = some(eye.name for eye in results.recorded.eyes)
    blinks = f", or if it held a blink on {eyes}" if eyes else ""
    recurring = ", unless the deflection was local and recurred at one time after the stimuli"
    return (
        f"A channel lost a trial, and left its reference, if its range exceeded {artifacts.factor:g} times "
        f"its recent lower quartile{fixed}{recurring * results.recorded.implanted}. A "
        f"trial was rejected for all channels if over a quarter of the good ones lost it{blinks}."
    )
