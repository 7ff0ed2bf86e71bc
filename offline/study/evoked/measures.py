"""Each participant's numbers at each site, which make up the study's long table."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....core.events import POOLED
from ....core.markers.design import Design
from ....core.run.signals import ERP
from ....core.settings.schema import Settings
from ....methods.onset.rise import WIDEST_INTERVAL_MS
from ...report.chapter import Table
from .participant import Participant, Row, Site, number
from .waves import Waves

WINDOW_MS = 50
_CLEAR_SHARE = 0.5
_COLUMNS = ("participant", "condition", "channel", "area", "signal", "component", "rate_hz", "from_ms")
_COLUMNS += ("to_ms", "measure", "value", "unit", "n_trials", "n_channels")


class Quantity(NamedTuple):
    """What is measured, in any participant and condition."""

    site: Site
    signal: str
    measure: str
    unit: str
    component: str = ""
    rate_hz: float | None = None
    window_ms: tuple[float, float] | None = None


class Measurement(NamedTuple):
    """A row of the long table."""

    participant: str
    condition: str
    quantity: Quantity
    value: float
    n_trials: int
    n_channels: int


def long_table(measurements: list[Measurement]) -> Table:
    """Return the table with one value in each row."""
    rows = [
        (
            *(name, condition, *what.site.cells, what.signal, what.component, what.rate_hz),
            *(what.window_ms or (None, None)),
            *(what.measure, value, what.unit, n_trials, n_channels),
        )
        for name, condition, what, value, n_trials, n_channels in measurements
    ]
    return Table(_COLUMNS, rows, "measures")


def window_means(participants: list[Participant], waves: Waves, settings: Settings) -> Iterator[Measurement]:
    """Yield the mean of each waveform in successive windows. Places are too many, so only all together."""
    names = [POOLED] if Design.declared(settings).by_place else list(waves.conditions)
    for start_ms in range(
        0, round(waves.times_ms[-1] + np.diff(waves.times_ms)[0]) - WINDOW_MS + 1, WINDOW_MS
    ):
        window_ms = (start_ms, start_ms + WINDOW_MS)
        inside = (waves.times_ms >= window_ms[0]) & (waves.times_ms < window_ms[1])
        for condition in names:
            means = waves.conditions[condition][..., inside].mean(axis=2)
            for who, where in np.argwhere(np.isfinite(means)).tolist():
                each = participants[who]
                site = waves.sites[where]
                what = Quantity(site, waves.signal, "window_mean", waves.unit(site)[0], window_ms=window_ms)
                value = float(f"{means[who, where]:.5g}")
                n_trials = each.n_trials.get(condition, 0)
                yield Measurement(each.name, condition, what, value, n_trials, len(each.sites[site]))


def verdicts(participant: Participant) -> Iterator[Measurement]:
    """Yield the share of each site's channels that respond, and their mean rise."""
    rows = [row for row in participant.onsets if "caution" in row]  # earlier versions timed another wave
    for (condition, signal), site, own in _by_site(participant, rows, "condition", "signal"):
        tested = [row for row in own if row["responds"] != "n/a"]
        responds = [row["responds"] in ("yes", "shared") and row["caution"] == "n/a" for row in tested]
        rises_ms = [
            number(row, "rise_ms")
            for row, counts in zip(tested, responds, strict=True)
            if counts and number(row, "rise_high_ms") - number(row, "rise_low_ms") <= WIDEST_INTERVAL_MS
        ]
        yield from _mean(participant, condition, Quantity(site, signal, "responding", "share"), responds)
        yield from _mean(participant, condition, Quantity(site, signal, "rise", "ms"), rises_ms)


def components(participant: Participant, settings: Settings) -> Iterator[Measurement]:
    """Yield the components that the participant defines as the study does."""
    alike = [name for name in settings.components if name not in unlike_components(participant, settings)]
    rows = [row for row in participant.table("components") if row["component"] in alike]
    for (name,), site, own in _by_site(participant, rows, "component"):
        component = settings.components[name]
        chosen = _showing(own, component.sign == "positive") if site.is_area else {own[0]["channel"]}
        by_condition = defaultdict(list)
        for row in own:
            if row["channel"] in chosen:
                by_condition[row["condition"]].append(row)
        for condition, some in by_condition.items():
            for measure, column, unit in (
                ("latency", "latency_ms", "ms"),
                ("amplitude", "amplitude", site.unit),
                ("mean_amplitude", "mean_amplitude", site.unit),
            ):
                what = Quantity(site, ERP, measure, unit, name, None, (component.from_ms, component.to_ms))
                yield from _mean(participant, condition, what, [number(row, column) for row in some])


def unlike_components(participant: Participant, settings: Settings) -> list[str]:
    """Return the study's components that a participant lacks, or measured in another way."""
    own = participant.settings
    return [
        name
        for name in settings.components
        if own.band != settings.band or _windows(own, name) != _windows(settings, name)
    ]


def tagged_amplitudes(participant: Participant) -> Iterator[Measurement]:
    """Yield each tagged rate's amplitudes and log SNR, as the mean of all of a site's channels."""
    rows = participant.table("tagging")
    for (condition, signal, rate), site, own in _by_site(participant, rows, "condition", "signal", "rate_hz"):
        unit = own[0]["unit"]
        ratios = [number(row, "snr") for row in own]
        responds = [row["responds"] == "yes" for row in own if row["responds"] != "n/a"]
        for measure, own_unit, values in (
            ("amplitude", unit, [number(row, "amplitude") for row in own]),
            ("summed_amplitude", unit, [number(row, "summed_amplitude") for row in own]),
            ("log10_snr", "", [np.log10(ratio) for ratio in ratios if ratio > 0]),
            ("responding", "share", responds),
        ):
            what = Quantity(site, signal, measure, own_unit, rate_hz=float(rate))
            yield from _mean(participant, condition, what, values)


def _windows(settings: Settings, name: str) -> list[tuple[str, float, float]]:
    """Return where a component is sought, and the one that it is measured against."""
    own = settings.components.get(name)
    both = (own, settings.components.get(own.against)) if own else ()
    return [(each.sign, each.from_ms, each.to_ms) for each in both if each]


def _showing(rows: list[Row], positive: bool) -> set[str]:
    """Return the contacts on which a component has half its largest size or more, in its own polarity.

    Only the pooled trials choose, so that the choice favours no condition.
    """
    sizes = {
        row["channel"]: number(row, "amplitude") * (1 if positive else -1)
        for row in rows
        if row["condition"] == POOLED
    }
    largest = max((size for size in sizes.values() if size > 0), default=np.inf)
    return {name for name, size in sizes.items() if size >= _CLEAR_SHARE * largest}


def _by_site(
    participant: Participant, rows: list[Row], *columns: str
) -> Iterator[tuple[tuple[str, ...], Site, list[Row]]]:
    """Yield each site's rows, for each set of values in some columns."""
    sites = defaultdict(list)
    for site, channels in participant.sites.items():
        for at in channels:
            sites[participant.channels[at].name].append(site)
    grouped = defaultdict(list)
    for row in rows:
        for site in sites[row["channel"]]:
            grouped[tuple(row[column] for column in columns), site].append(row)
    return ((key, site, own) for (key, site), own in grouped.items())


def _mean(participant: Participant, condition: str, what: Quantity, values: list) -> Iterator[Measurement]:
    """Yield the mean over a site's channels, unless none has a value."""
    if known := [value for value in values if np.isfinite(value)]:
        n_trials = participant.n_trials.get(condition, participant.n_trials[POOLED])
        yield Measurement(participant.name, condition, what, sum(known) / len(known), n_trials, len(known))
