"""The named components across participants."""

from functools import partial

import numpy as np

from ....core.channels.electrodes import name_key
from ....core.events import POOLED
from ....core.run.signals import ERP
from ....core.settings.schema import Settings
from ....core.text.counting import counted
from ....methods.across_participants import FEWEST_PARTICIPANTS
from ....methods.sign_flips import ALPHA
from ....online.results.sentences.phrases import listed, set_name
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import COLOURS
from ...report.page import Answer
from . import figures
from .comparisons import Pair
from .estimates import MEAN_COLUMNS, MOST_IMBALANCE, GroupMean, group_means, paired_differences
from .measures import Measurement, Quantity
from .participant import Site
from .phrases import at_sites, of_participants, p_text
from .waves import SIZE, Waves

_QUESTION = "Components"
_COLUMNS = ("channel", "area", "signal", "component", *MEAN_COLUMNS)
_DIFFERENCE_COLUMNS = ("condition", "against", *_COLUMNS, "p", "significant")
_MEASURES = {"latency": "peak latency", "amplitude": "peak amplitude", "mean_amplitude": "mean amplitude"}
_MOST_SENTENCES = 3
_MOST_CONDITIONS = 4


def components(
    measurements: list[Measurement], signals: list[Waves], pairs: list[Pair], settings: Settings
) -> tuple[Chapter, list[Answer]]:
    """Return the chapter and its sentences, which are empty if nobody has a component."""
    chapter = Chapter("Components")
    if not (means := group_means(measurements)):
        return chapter, []
    differences = paired_differences(measurements, pairs, partial(_is_planned, settings))
    clearest = {name: site for name in settings.components if (site := _clearest(means, name, settings))}
    shown = [each for each in means if each.quantity.site == clearest.get(each.quantity.component)]
    caption = "Each component at its own site: the participants, and their mean with its 95% interval."
    if panels := _panels(shown, clearest):
        chapter.parts.append(Plot("components", caption, partial(figures.dots, panels, len(_MEASURES))))
    columns = ("condition", *_COLUMNS)
    caption = "The same, with 95% intervals. components.tsv has every site."
    chapter.parts.append(Table(columns, [_row(each) for each in shown], caption=caption))
    chapter.parts.append(Table(columns, [_row(each) for each in means], "components"))
    if differences:
        rows = [_row(each) for each in sorted(differences, key=lambda each: np.nan_to_num(each.p, nan=2))]
        caption = "Paired differences, the smallest p first. The intervals and p are not corrected."
        chapter.parts.append(Table(_DIFFERENCE_COLUMNS, rows, "component-differences", caption))
    chapter.method = _method(any(each.quantity.site.is_area for each in means))
    named = [each for each in clearest.items() if settings.components[each[0]].channel] or list(
        clearest.items()
    )
    answers = [
        _described(at, *each, shown, signals, settings) for at, each in enumerate(named[:_MOST_SENTENCES], 1)
    ]
    planned = [each for each in differences if _is_planned(settings, each.quantity)]
    return chapter, answers + _compared(planned or differences, " at the named channels" * bool(planned))


def _is_planned(settings: Settings, quantity: Quantity) -> bool:
    """Say whether the settings name this channel for the component."""
    return quantity.site.key == name_key(settings.components[quantity.component].channel)


def _row(mean: GroupMean) -> tuple:
    cells = (*mean.quantity.site.cells, ERP, mean.quantity.component, *mean.cells)
    if isinstance(mean.subject, Pair):
        return mean.subject.condition, mean.subject.against, *cells, *mean.verdict
    return mean.subject, *cells


def _clearest(means: list[GroupMean], name: str, settings: Settings) -> Site | None:
    """Return the component's own channel, or else the site with the largest peak that most have."""
    own = [
        each
        for each in means
        if (each.subject, each.quantity.component, each.quantity.measure) == (POOLED, name, "amplitude")
    ]
    named = name_key(settings.components[name].channel)
    own = [each for each in own if each.quantity.site.key == named] or own
    most = max((len(each.values) for each in own), default=0)
    sign = 1 if settings.components[name].sign == "positive" else -1
    best = max(
        (each for each in own if len(each.values) > most / 2),
        key=lambda each: (not each.quantity.site.is_whole, sign * each.mean),
        default=None,
    )
    return best.quantity.site if best else None


def _panels(shown: list[GroupMean], sites: dict[str, Site]) -> list[tuple[str, str, dict[str, GroupMean]]]:
    panels = []
    for name, site in sites.items():
        for measure, words in _MEASURES.items():
            own = [
                each for each in shown if (each.quantity.component, each.quantity.measure) == (name, measure)
            ]
            apart = [each for each in own if each.subject != POOLED]
            drawn = (
                apart if 1 < len(apart) <= len(COLOURS) else [each for each in own if each.subject == POOLED]
            )
            label = f"{words.capitalize()} ({'ms' if measure == 'latency' else site.unit})"
            panels.append(
                (f"{name}, {site.name}", label, {set_name(str(each.subject)): each for each in drawn})
            )
    return panels


def _described(
    number: int, name: str, site: Site, shown: list[GroupMean], signals: list[Waves], settings: Settings
) -> Answer:
    pooled = {
        each.quantity.measure: each
        for each in shown
        if (each.subject, each.quantity.component) == (POOLED, name)
    }
    amplitude = pooled["amplitude"]
    against = settings.components[name].against
    where = at_sites([site]) + ", on the contacts that show it most" * site.is_area
    opening = f"{name} is largest {where}"
    if site.is_whole:
        opening = f"{name} is taken from the contacts that show it most"
    elif site.key == name_key(settings.components[name].channel):
        opening = f"{name} is measured {where}"
    apart = [
        f"{each.text} in {figures.label(str(each.subject))}"
        for each in shown
        if each.subject != POOLED and (each.quantity.component, each.quantity.measure) == (name, "latency")
    ]
    by_condition = f" By condition it peaks at {listed(apart)}." * (1 < len(apart) <= _MOST_CONDITIONS)
    text = (
        f"{opening}. In the {of_participants(len(amplitude.values))} with a peak there, "
        f"all trials together peak at {pooled['latency'].text}, with an amplitude of {amplitude.text}"
        f"{f' from {against}' * bool(against)}.{by_condition} This is no test: noise has peaks too."
    )
    waves = next(each for each in signals if each.signal == (SIZE if site.is_area else ERP))
    drawn = {"all trials": waves.conditions[POOLED]}
    draw = partial(figures.small_waveform, waves, waves.sites.index(site), drawn, pooled["latency"].mean)
    return Answer(_QUESTION, text, Plot(f"finding-component-{number}", "", draw))


def _compared(differences: list[GroupMean], where: str) -> list[Answer]:
    if not differences:
        return []
    tested = [each for each in differences if np.isfinite(each.p)]
    if not tested:
        text = (
            f"No component is compared between conditions: that takes {FEWEST_PARTICIPANTS} participants "
            "whose values differ."
        )
        return [Answer(_QUESTION, text, None)]
    unfair = any(np.isnan(each.p) and np.isfinite(each.estimate.p) for each in differences)
    note = " Peaks are not tested between sets with unequal numbers of trials, as noise biases them." * unfair
    tests = counted(len(tested), "test")
    if not (found := [each for each in tested if each.significant]):
        text = f"No component differs significantly between conditions{where}, in {tests}.{note}"
        return [Answer(_QUESTION, text, None)]
    best = min(found, key=lambda each: each.p)
    assert isinstance(best.subject, Pair)
    what = best.quantity
    label = " less ".join(best.subject.texts)
    text = (
        f"{what.component}'s {_MEASURES[what.measure]} differs {at_sites([what.site])}: {label} is "
        f"{best.text}, in {of_participants(len(best.values))} ({p_text(best.p)}). At a false discovery "
        f"rate of {ALPHA:g}, {len(found)} of {tests} of components{where} "
        f"{'is' if len(found) == 1 else 'are'} significant.{note}"
    )
    title = f"{what.component}, {_MEASURES[what.measure]}: {label}"
    draw = partial(figures.small_dots, {what.site.name: best}, title, what.unit)
    return [Answer(_QUESTION, text, Plot("finding-component-difference", "", draw))]


def _method(has_contacts: bool) -> str:
    contacts = (
        " In an area, the contacts were averaged whose peak in the pooled trials had the component's sign "
        "and at least half the largest size."
    )
    return (
        "Components were measured in each participant's own averages, and their means have Student's "
        f"intervals.{contacts * has_contacts} A set of several conditions had the mean of theirs, weighted "
        f"by trials. Paired t tests were held to a false discovery rate of {ALPHA:g} over all pairs, sites, "
        "components and measures, and separately over the channels named beforehand. Peaks were tested only "
        f"if the numbers of trials lay within a ratio of {MOST_IMBALANCE:g}."
    )
