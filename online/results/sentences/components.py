"""When the named components peak, how large they are, and whether one condition delays them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....core.channels.electrodes import name_key
from ....core.events import POOLED, selected
from ....core.run.signals import ERP
from ....core.settings.components import limit_for
from ....core.text.counting import some
from ...statistics.types.comparisons import Comparison, members
from ...statistics.types.components import ComponentChanges, ComponentMeasures, against_limit, window_of
from ..display.scales import shortened
from ..responders import responders
from ..snapshot import Results
from .finding import ComponentPicture, Finding
from .phrases import channel_name, listed, set_text

COMPONENTS = "Components"
_MOST_TOLD = 3
_MOST_SETS = 4
_AGAINST_LIMIT = {
    "within": "{} within the laboratory's limit of {:g} ms.",
    "beyond": "{} beyond the laboratory's limit of {:g} ms.",
    "unsure": "{} too uncertain to compare with the laboratory's limit of {:g} ms.",
}


def named_channel(results: Results, components: Sequence[str]) -> int | None:
    """Return the first good channel that the settings name for one of these components."""
    good = {name_key(each.contact): at for at, each in enumerate(results.layout.channels) if not each.bad}
    names = (name_key(results.settings.components[each].channel) for each in components)
    return next((good[name] for name in names if name and name in good), None)


def reported_channels(results: Results) -> dict[str, int]:
    """Return the components that get a sentence, each with its channel.

    Those are the ones that name a channel, or else the first few. Without its channel, a component is
    reported where its mean amplitude lies furthest from zero, in widths of its interval.
    """
    components = results.settings.components
    names = [name for name, each in components.items() if each.channel] or list(components)
    channels = {}
    for name in names[:_MOST_TOLD]:
        if (channel := named_channel(results, [name])) is None:
            means = np.array([each.by_name[name][:, 2] for each in results.components.values()])
            clarity = window_of(components[name]).sign * means[..., 0] / np.ptp(means, axis=2).clip(1e-30)
            usable = results.layout.good & np.isfinite(clarity)
            channel = int(np.where(usable, clarity, -np.inf).max(axis=0).argmax())
        channels[name] = channel
    return channels


def told_conditions(results: Results, most: int = _MOST_SETS) -> dict[str, ComponentMeasures]:
    """Return the measured conditions if they are few, and else the pooled trials, if those are measured."""
    conditions = {name: each for name, each in results.components.items() if name != POOLED}
    if 0 < len(conditions) <= most:
        return conditions
    return {name: each for name, each in results.components.items() if name == POOLED}


def component_findings(results: Results, channel: int | None = None) -> Iterator[Finding]:
    """Yield a finding for each pair of conditions, or else for all, at this channel or the reported ones."""
    if not results.components:
        return
    for name, reported in reported_channels(results).items():
        own = reported if channel is None else channel
        opening = f"At {channel_name(results, own)}, {shortened(name, 20)} "
        pairs = list(results.component_differences.items())[:_MOST_SETS]
        for pair, changes in pairs:
            sets = {pair.condition: changes.first, pair.second: changes.second}
            sides = dict(zip(sets, members(pair, results.erps), strict=True))
            unconfirmed = [each for each, held in sides.items() if not _is_confirmed(results, held, own)]
            picture = ComponentPicture(name, own, sets)
            difference = _difference(results, picture, pair, changes) if not unconfirmed else []
            yield _finding(results, opening, picture, unconfirmed, difference)
        if (sets := told_conditions(results)) and not pairs:
            picture = ComponentPicture(name, own, sets)
            unconfirmed = [each for each in picture.sets if not _is_confirmed(results, [each], own)]
            yield _finding(results, opening, picture, unconfirmed, [])


def component_warnings(results: Results) -> Iterator[str]:
    """Yield why a component is not measured, or not where the settings want it."""
    components = results.settings.components
    times_ms = results.filtered_times_ms
    if unfit := [name for name, each in components.items() if not window_of(each).fits(times_ms)]:
        yield (
            f"Not measured: {some(unfit)}. A component's window needs three samples, and must end by "
            f"{results.end_ms:.0f} ms. epoch.end_ms sets that."
        )
    for name, each in components.items():
        if each.channel and named_channel(results, [name]) is None and len(results.layout.channels) > 1:
            yield (
                f"No good channel is called {each.channel}, so {name} is reported where it is clearest. "
                f"components.{name}.channel sets that."
            )
        limits = [own for own in (each.latest_ms, each.widest_difference_ms) if isinstance(own, dict)]
        unused = [
            tag for own in limits for tag in own if not any(selected(one, [tag]) for one in results.erps)
        ]
        # While the run goes on, a condition may be still to come.
        if unused and results.erps and (results.ended or len(unused) == sum(map(len, limits))):
            yield (
                f"No condition has the tag {some(dict.fromkeys(unused))}, so {name} is not held to that "
                f"limit. The conditions are {some(one for one in results.erps if one != POOLED)}."
            )


def interval_text(measure: np.ndarray, unit: str = "", decimals: int = 0) -> str:
    """Return a value with its unit and its interval, or a dash for a missing one."""
    value, low, high = (f"{each + 0:.{decimals}f}" for each in measure.round(decimals))
    return f"{value}{f' {unit}' * bool(unit)} ({low} to {high})" if np.isfinite(measure[0]) else "–"


def _is_confirmed(results: Results, conditions: Sequence[str], channel: int) -> bool:
    return any(responders(results, (ERP, name))[channel] for name in conditions)


def _finding(
    results: Results, opening: str, picture: ComponentPicture, unconfirmed: list[str], difference: list[str]
) -> Finding:
    sentences = [opening + _latencies(results, picture), *difference, *_limits(results, picture)]
    sentences += _amplitudes(results, picture)
    if unconfirmed:
        sentences.append(
            f"No response is confirmed there{_in(results, *unconfirmed)}, and noise has peaks too."
        )
    return Finding(COMPONENTS, " ".join(sentences), picture)


def _measure(picture: ComponentPicture, measures: ComponentMeasures | ComponentChanges) -> np.ndarray:
    return measures.by_name[picture.component][picture.channel]


def _in(results: Results, *names: str) -> str:
    """Return in which conditions something holds, unless that is all of them."""
    if names == (POOLED,) or len(results.erps) == 2:
        return ""
    return f" in {listed([set_text(name) for name in names])}"


def _latencies(results: Results, picture: ComponentPicture) -> str:
    latencies_ms = {name: _measure(picture, each)[0] for name, each in picture.sets.items()}
    lacking = [name for name, own in latencies_ms.items() if np.isnan(own[0])]
    peaks = [
        f"at {interval_text(own, 'ms')}{_in(results, name)}"
        for name, own in latencies_ms.items()
        if name not in lacking
    ]
    none = f"has no peak within its window{_in(results, *lacking)}."
    return f"peaks {listed(peaks)}." + f" It {none}" * bool(lacking) if peaks else none


def _amplitudes(results: Results, picture: ComponentPicture) -> list[str]:
    unit, gain = results.layout.channels[picture.channel].display_unit
    sizes = {name: _measure(picture, each)[1] * gain for name, each in picture.sets.items()}
    texts = [
        interval_text(own, unit, 1) + _in(results, name) for name, own in sizes.items() if np.isfinite(own[0])
    ]
    against = results.settings.components[picture.component].against
    start = f"From {shortened(against, 20)} it" if against else "It"
    sentences = [f"{start} measures {listed(texts)}."] if texts else []
    peaking = [name for name, each in picture.sets.items() if np.isfinite(_measure(picture, each)[0, 0])]
    if lacking := [name for name in peaking if np.isnan(sizes[name][0])]:
        sentences.append(
            f"It has no amplitude{_in(results, *lacking)}, as {shortened(against, 20)} has no peak before "
            "it. That one's window may be too narrow."
        )
    return sentences


def _limits(results: Results, picture: ComponentPicture) -> Iterator[str]:
    limits = results.settings.components[picture.component].latest_ms
    by_verdict: dict[tuple[str, float], list[str]] = {}
    for name, measures in picture.sets.items():
        limit_ms = limit_for(limits, name)
        if verdict := against_limit(_measure(picture, measures)[0], limit_ms):
            by_verdict.setdefault((verdict, limit_ms), []).append(name)
    for (verdict, limit_ms), names in by_verdict.items():
        yield _AGAINST_LIMIT[verdict].format(f"The latency{_in(results, *names)} is", limit_ms)


def _difference(
    results: Results, picture: ComponentPicture, pair: Comparison, changes: ComponentChanges
) -> list[str]:
    latency_ms = _measure(picture, changes)[0]
    value, low, high = latency_ms.tolist()
    if np.isnan(value):
        return []
    if low <= 0 <= high:
        sentences = [f"No delay is shown: the difference is {interval_text(latency_ms, 'ms', 1)}."]
    else:
        later, delay_ms = (pair.condition, latency_ms) if low > 0 else (pair.second, -latency_ms[[0, 2, 1]])
        decimals = int(delay_ms[1] < 1)
        sentences = [f"That is a delay of {interval_text(delay_ms, 'ms', decimals)}{_in(results, later)}."]
    limit_ms = limit_for(results.settings.components[picture.component].widest_difference_ms, pair.condition)
    if verdict := against_limit(latency_ms, limit_ms):
        sentences.append(_AGAINST_LIMIT[verdict].format("The difference is", limit_ms))
    return sentences
