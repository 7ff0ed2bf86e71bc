"""What the operator should know before trusting the numbers."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise, takewhile
from operator import attrgetter

import numpy as np

from ...core.channels.layout import Layout
from ...core.events import DISCARDED, MAX_CONDITIONS, POOLED, Event, lies_in
from ...core.run.presentation import Presentation
from ...core.run.summary import RunSummary
from ...core.text.counting import counted, said_of_runs, some
from ...core.text.statuses import status_words
from .attention import attention_warnings
from .selectivity import unfitting_pairs
from .sentences.components import component_warnings
from .sentences.phrases import comparison_name
from .sentences.tagged import tagging_warnings
from .snapshot import Results
from .source_waves import source_problem

_PLAUSIBLE_RANGE_V = (0.5e-6, 20e-3)


def find_warnings(results: Results) -> list[str]:
    """Return what the operator should know before trusting the numbers."""
    found = [*results.file_warnings, *results.layout.warnings, *guessed_inputs(results.recorded)]
    toggling_is_set = results.settings.photodiode.polarity == "both"
    found += said_of_runs([_of_run(run, toggling_is_set) for run in results.runs])
    found += [*_between_runs(results), *_of_timing(results), *attention_warnings(results)]
    return [*found, *_of_discards(results), *warnings_of_epochs(results)]


def warnings_of_epochs(results: Results) -> list[str]:
    """Return those of the warnings that the epochs give, whatever recording they were cut from."""
    found = [*_of_trials(results), *_of_channels(results), *component_warnings(results)]
    found += tagging_warnings(results)
    return [*found, *filter(None, [source_problem(results)])]


def guessed_inputs(layout: Layout) -> Iterator[str]:
    """Yield a sentence on the channels that were taken for no brain without a type that says so."""
    guessed = [
        f"{name} ({role.kind}, by its {role.guessed_by})" for name, role in layout.others if role.guessed_by
    ]
    if guessed:
        yield f"Recorded, but not analysed as brain: {some(guessed, 12)}. channels.brain overrules that."


def _of_run(run: RunSummary, toggling_is_set: bool) -> Iterator[str]:
    nominal_hz = run.wiring.amplifier.rate_hz
    clock = run.clock
    if clock.gaps:
        sample, jump_s = max(clock.gaps, key=lambda gap: abs(gap[1]))
        yield (
            f"The amplifier's stream breaks {counted(len(clock.gaps), 'time')}, by up to {jump_s * 1e3:,.1f} "
            f"ms (at {sample / nominal_hz:.1f} s). Trials that touch a break are rejected."
        )
    if abs(clock.true_rate_hz / nominal_hz - 1) > 0.005 and run.n_samples > 10 * nominal_hz:
        yield (
            f"The amplifier runs at {clock.true_rate_hz:.2f} Hz but declares {nominal_hz:g} Hz. Trials are "
            "placed by timestamp, but latencies within them are off in that proportion."
        )
    if clock.jitter_ms > 20:
        yield (
            f"The amplifier's timestamps scatter by {clock.jitter_ms:.0f} ms, so markers are placed only "
            "roughly."
        )
    if run.in_bursts:
        yield (
            "The amplifier's samples come in bursts that share a timestamp. Each burst is counted back from "
            "its last sample."
        )
    if repeats := run.timing.repeated_markers:
        yield f"Left out as a repeat of the one before: {counted(repeats, 'marker')}. See events.repeat_ms."
    if joined := run.timing.joined_markers:
        yield (
            f"Markers of the same moment were joined into one stimulus, {counted(joined, 'time')}. "
            "events.include picks one of them."
        )
    if run.timing.toggles and not toggling_is_set:
        yield "The patch toggles with each stimulus, so rising and falling light both time the trials."
    if shift_ms := run.timing.rival_shift_ms:
        yield (
            f"The stimuli are so evenly spaced that the lag could also be {abs(shift_ms):.0f} ms "
            f"{'longer' if shift_ms > 0 else 'shorter'}. The end of a block settles it, and so do "
            "photodiode.min_lag_ms and photodiode.max_lag_ms."
        )
    if dropped := run.presentation.dropped_frames:
        yield f"The presenter dropped {counted(dropped, 'frame')}. events.tsv says in which trials."
    yield from run.presentation.warnings


def _between_runs(results: Results) -> Iterator[str]:
    """The presenter numbers its trials, which tells those that it showed while nothing was recorded."""
    for number, (before, after) in enumerate(pairwise(run.presentation for run in results.runs), 1):
        resumed = not after.state or not before.state or after.order == before.order
        if not resumed or before.state in ("done", "stopped") or not (before.done and after.done):
            continue
        # A trial's marker comes at its start and its number at its end, so a file may hold just one of them.
        ending = [event for event in results.events if event.run == number]
        starting = [event for event in results.events if event.run == number + 1]
        first = before.done + 1 + _n_unnumbered(reversed(ending), before)
        numbers = (shown.number for event in starting if (shown := after.shown_at(event)))
        last = next(numbers, after.done + 1) - 1 - _n_unnumbered(starting, after)
        if first <= last:
            which = f"trial {first}" if first == last else f"trials {first} to {last}"
            yield (
                f"Lost between runs {number} and {number + 1}: {counted(last - first + 1, 'stimulus')} "
                f"that the participant saw ({which})."
            )


def _n_unnumbered(events: Iterable[Event], presentation: Presentation) -> int:
    return len(list(takewhile(lambda event: not presentation.shown_at(event), events)))


def _of_timing(results: Results) -> Iterator[str]:
    sources = set(map(attrgetter("timing"), results.events))
    if len(sources) > 1:
        yield f"The runs are timed differently ({some(sorted(sources))}), so pooling them smears latencies."
    if "marker" in sources:
        yield (
            "Trials are timed by their markers, so latencies include the display's and the amplifier's delay."
        )
    if "trigger" in sources:
        yield "Trials are timed by the trigger codes, so latencies include the display's delay."


def _of_discards(results: Results) -> Iterator[str]:
    """While the trials arrive, a stretch may lie ahead."""
    if not (results.settings.events.discard and results.runs[-1].ended):
        return
    discarded = [
        (each.run, results.onset_s(each) or 0.0) for each in results.events if each.status == DISCARDED
    ]
    for stretch in results.settings.events.discard:
        if not any(lies_in(stretch, *stimulus) for stimulus in discarded):
            run, from_s, to_s = stretch
            yield (
                f"No stimulus lies in [{run}, {from_s:g}, {to_s:g}] of events.discard. Take the run and the "
                "times from the columns run and onset of events.tsv."
            )


def _of_trials(results: Results) -> Iterator[str]:
    rejections = results.rejections
    total = len(results.events)
    for status, sign, remedy in (
        ("no_light", "pulse of light", "Check the photodiode, or use photodiode.channel=none"),
        ("no_trigger", "trigger code", "Check the cable and trigger.mask, or clear trigger.channel"),
    ):
        if rejections[status] > max(1, total / 50) or 0 < rejections[status] == total:
            yield (
                f"{rejections[status]} of {counted(total, 'stimulus')} had no {sign} of their own, and are "
                f"rejected. {remedy} to time all trials by the next best source. If some markers are no "
                "stimuli, set events.include."
            )
    if total and rejections["outside_recording"] == total:
        yield (
            "No marker falls within the amplifier's samples. `vepscope inspect` shows how far apart they lie."
        )
    elif total >= 10 and rejections.total() > total / 4:
        reason, count = rejections.most_common(1)[0]
        yield f"Rejected: {rejections.total()} of {counted(total, 'trial')}, {count} {status_words(reason)}."
    if total >= 10 and rejections["blink"] > total / 4:
        yield (
            f"Blinks have taken {rejections['blink']} trials. {_when_to_blink(results)} "
            "If the channel that events.tsv names is loose, add it to channels.bad."
        )
    if unfitting := unfitting_pairs(results):
        yield f"No markers fit these of contrasts.pairs: {some(map(comparison_name, unfitting))}."
    if rejections["too_many_conditions"]:
        yield f"There are over {MAX_CONDITIONS} distinct markers. Name the stimuli with events.include."
    if total and any(
        run.timing.markers_synchronised not in (None, run.amplifier_synchronised) for run in results.runs
    ):
        yield "One stream has no clock offsets, and is taken to share the recorder's clock."


def _when_to_blink(results: Results) -> str:
    stimulus = results.settings.stimulus
    between_epochs_s = results.interval_s - np.ptp(results.times_ms) / 1e3
    if between_epochs_s >= 1:  # a blink, and the time to decide on one
        return "Ask the participant to blink between the stimuli, and not as one appears."
    if stimulus.blink_every_s or (stimulus.rest_s and stimulus.paradigm == "reversal"):
        return "Ask the participant to save their blinks for the rests."
    remedy = ", as stimulus.blink_every_s does" if stimulus.paradigm else ""
    return f"There is no time to blink between the stimuli, so give short rests for it{remedy}."


def _of_channels(results: Results) -> Iterator[str]:
    names = np.array(results.recorded.names)
    good = results.recorded.good
    if (dead := good & (results.dead_trials > 0)).any():
        fate = "left out of" if results.settings.artifacts.scope == "channel" else "counted as zero in"
        yield (
            f"Flat, NaN or saturated, and {fate} some trials: {some(names[dead])}. Add them to channels.bad."
        )
    lost = Counter(chain.from_iterable(map(attrgetter("rejected_channels"), results.events)))
    if often := [name for name in names[good] if lost[name] > max(5, results.n_kept / 4)]:
        yield (
            f"Artifacts have cost {some(often)} over a quarter of the trials. Smaller ones may have passed, "
            "so consider channels.epileptic or channels.bad."
        )
    if results.usual_range is not None:
        yield from implausible_amplitude(results.usual_range[good & results.recorded.voltage & ~dead])
    names = np.array(results.layout.names)
    good = results.layout.good
    uneven = {
        key[1]: onsets.uneven_baseline & good for key, onsets in results.onsets.items() if key[0] == "erp"
    }
    if POOLED in uneven and uneven[POOLED].any():
        yield (
            f"The baseline is not flat on {some(names[uneven[POOLED]])}, as when it holds a drift or the "
            "previous response. The Regev onsets there are not to be trusted."
        )
    elif conditions := [condition for condition, channels in uneven.items() if channels.any()]:
        yield (
            f"The baseline is not flat on some channels in {some(conditions)}. The Regev onsets there are "
            "not to be trusted."
        )


def implausible_amplitude(ranges_v: np.ndarray) -> Iterator[str]:
    """Yield a warning if the channels' usual ranges suggest a wrong unit."""
    if (
        len(ranges_v)
        and not _PLAUSIBLE_RANGE_V[0] < (typical := float(np.median(ranges_v))) < _PLAUSIBLE_RANGE_V[1]
    ):
        yield f"The signal typically spans {typical * 1e6:.3g} µV, which is implausible. Check channels.unit."
