"""The tagged rates across participants."""

from dataclasses import replace
from functools import partial

import numpy as np

from ....core.events import POOLED
from ....core.run.signals import ERP
from ....methods.across_participants import FEWEST_PARTICIPANTS, mean_across
from ....methods.sign_flips import ALPHA
from ....methods.tagging import ALPHA_CREST
from ....online.results.sentences.phrases import IN_SIGNAL, listed, set_name
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import COLOURS
from ...report.page import Answer
from . import figures
from .estimates import MEAN_COLUMNS, GroupMean, group_means, with_discoveries
from .measures import Measurement
from .phrases import at_sites, of_participants, p_text, site_name

_QUESTION = "Tagging"
_COLUMNS = ("condition", "channel", "area", "signal", "rate_hz", *MEAN_COLUMNS, "p", "significant")
_SNR = "log10_snr"
_ALPHA_HZ = (8, 12)
_MOST_SENTENCES = 4
_MOST_PANELS = 12


def tagging(measurements: list[Measurement]) -> tuple[Chapter, list[Answer]]:
    """Return the chapter and its sentences, which are empty if nobody has a tagged rate."""
    chapter = Chapter("Tagging")
    measured = [each for each in measurements if each.quantity.measure != "responding"]
    means = with_discoveries([_against_noise(each) for each in group_means(measured)])
    ratios = sorted((each for each in means if each.quantity.measure == _SNR), key=_clarity)
    if not ratios:
        return chapter, []
    by_rate: dict[tuple[float | None, str], list[GroupMean]] = {}
    for each in ratios:
        by_rate.setdefault((each.quantity.rate_hz, each.quantity.signal), []).append(each)
    clearest = sorted((own[0] for own in by_rate.values()), key=lambda each: each.quantity.rate_hz or 0)
    panels = [_panel(best, means) for best in clearest[:_MOST_PANELS]]
    caption = (
        "Each rate's amplitude where it is clearest: the participants, and their mean with its interval."
    )
    chapter.parts.append(Plot("tagging", caption, partial(figures.dots, panels, min(3, len(panels)))))
    shown = {_place(each) for each in clearest}
    rows = [_row(each) for each in means if _place(each) in shown]
    chapter.parts.append(
        Table(_COLUMNS, rows, caption="The same, with 95% intervals. tagging.tsv has every site.")
    )
    chapter.parts.append(Table(_COLUMNS, [_row(each) for each in means], "tagging"))
    chapter.method = (
        "Tagged amplitudes are corrected for noise and never negative, so they were not tested. The log of "
        "the SNR was tested against zero by a one-sided t test, at a false discovery rate of "
        f"{ALPHA:g} over all conditions, sites, signals and rates. From {_ALPHA_HZ[0]} to {_ALPHA_HZ[1]} Hz "
        f"the ERP's SNR had to exceed {ALPHA_CREST:g}, which an alpha peak may reach."
    )
    return chapter, _answers(list(by_rate.values()), means)


def _against_noise(mean: GroupMean) -> GroupMean:
    """The log of a ratio whose mean is 1 lies below zero on average, so only a larger one can count."""
    if mean.quantity.measure != _SNR:
        return mean
    what = mean.quantity
    in_alpha = what.signal == ERP and _ALPHA_HZ[0] <= (what.rate_hz or 0) <= _ALPHA_HZ[1]
    excess = mean_across(mean.values - np.log10(ALPHA_CREST if in_alpha else 1))
    half = float(excess.p) / 2
    return replace(mean, p=half if excess.value > 0 else 1 - half)


def _clarity(mean: GroupMean) -> tuple[bool, float]:
    low = mean.estimate.interval[0]
    return not mean.significant, -float(low if np.isfinite(low) else mean.mean - 100)


def _place(mean: GroupMean) -> tuple:
    return mean.quantity.site, mean.quantity.signal, mean.quantity.rate_hz


def _row(mean: GroupMean) -> tuple:
    site, signal, rate_hz = _place(mean)
    return mean.subject, *site.cells, signal, rate_hz, *mean.cells, *mean.verdict


def _by_condition(best: GroupMean, means: list[GroupMean], measure: str) -> dict[str, GroupMean]:
    own = [each for each in means if _place(each) == _place(best) and each.quantity.measure == measure]
    if len(own) > len(COLOURS):
        own = [each for each in own if each.subject in (POOLED, best.subject)]
    return {set_name(str(each.subject)): each for each in own}


def _title(mean: GroupMean) -> str:
    site, signal, rate_hz = _place(mean)
    return f"{rate_hz:g} Hz {IN_SIGNAL[signal]}, {site.name}"


def _panel(best: GroupMean, means: list[GroupMean]) -> tuple[str, str, dict[str, GroupMean]]:
    amplitudes = _by_condition(best, means, "amplitude")
    unit = next((each.quantity.unit for each in amplitudes.values()), "")
    return _title(best), f"Amplitude ({unit})", amplitudes


def _answers(by_rate: list[list[GroupMean]], means: list[GroupMean]) -> list[Answer]:
    found = [own for own in by_rate if own[0].significant]
    answers = [_above_noise(at, own, means) for at, own in enumerate(found[:_MOST_SENTENCES], 1)]
    if further := found[_MOST_SENTENCES:]:
        answers.append(Answer(_QUESTION, f"Also above the noise: {_rates(further)}.", None))
    tested = [own for own in by_rate if any(np.isfinite(each.p) for each in own)]
    if silent := [own for own in tested if not own[0].significant]:
        text = f"Not significantly above the noise across participants: {_rates(silent)}."
        answers.append(Answer(_QUESTION, text, _beside("none", silent[0][0], means)))
    if untested := [own for own in by_rate if all(np.isnan(each.p) for each in own)]:
        text = (
            f"Not tested, since that takes {FEWEST_PARTICIPANTS} participants who differ: {_rates(untested)}."
        )
        answers.append(Answer(_QUESTION, text, _beside("untested", untested[0][0], means)))
    return answers


def _rates(by_rate: list[list[GroupMean]]) -> str:
    by_signal: dict[str, list[float]] = {}
    for best, *_ in by_rate:
        by_signal.setdefault(best.quantity.signal, []).append(best.quantity.rate_hz or 0)
    return "; ".join(
        f"{listed([f'{rate_hz:g}' for rate_hz in sorted(rates_hz)])} Hz {IN_SIGNAL[signal]}"
        for signal, rates_hz in by_signal.items()
    )


def _above_noise(number: int, own: list[GroupMean], means: list[GroupMean]) -> Answer:
    best = own[0]
    site, signal, rate_hz = _place(best)
    sites = [each.quantity.site for each in own if each.significant and each.subject == best.subject]
    condition = set_name(str(best.subject))
    amplitude = _by_condition(best, means, "amplitude").get(condition)
    size = f"an amplitude of {amplitude.text} and " if amplitude else ""
    text = (
        f"{rate_hz:g} Hz stands above the noise {IN_SIGNAL[signal]} {at_sites(sites)}, "
        f"{'over all trials' if best.subject == POOLED else f'under {condition}'}. The clearest is "
        f"{site_name(site)}, with {size}an SNR of {10**best.mean:.1f} "
        f"({of_participants(len(best.values))}, {p_text(best.p)})."
    )
    return Answer(_QUESTION, text, _beside(str(number), best, means))


def _beside(name: str, best: GroupMean, means: list[GroupMean]) -> Plot:
    draw = partial(figures.small_dots, _by_condition(best, means, _SNR), _title(best), "log₁₀ SNR")
    return Plot(f"finding-tagging-{name}", "", draw)
