"""The grand averages, and where they depart from the baseline."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ....core.events import POOLED
from ....core.markers.design import Design
from ....core.run.signals import BROADBAND, ERP
from ....core.settings.schema import Settings
from ....methods.across_participants import mean_of_those_present
from ....methods.sign_flips import ALPHA
from ....online.results.files.evoked import fif_name, write_evokeds
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import COLOURS
from ...report.page import Answer
from . import figures
from .clusters import CLUSTER_COLUMNS, Tested, after_stimulus, as_one_family
from .phrases import at_sites, capitalised, of_participants, p_text, too_few
from .waves import NOUNS, SIZE, Waves

_QUESTION = "Responses"
_BASELINE = "its baseline"
_FILES = {ERP: "grand-average", BROADBAND: "grand-average-broadband", SIZE: "grand-average-size"}
_SHOWN = 6
_SHOWN_PLACES = 3
_FROM_THE_START = " A cluster there reaches back to the stimulus, so a drift or the last response may add."


def grand_averages(signals: list[Waves], settings: Settings, simulated: bool) -> tuple[Chapter, list[Answer]]:
    """Return the chapter, and a sentence on each signal."""
    chapter = Chapter("Grand averages", method=_method(signals))
    design = Design.declared(settings)
    keys = [(waves, name) for waves in signals if waves.signal != SIZE for name in _subjects(waves, design)]
    tests = as_one_family([(waves, waves.conditions[name]) for waves, name in keys], settings.seed)
    tested = {(waves.signal, name): each for (waves, name), each in zip(keys, tests, strict=True)}
    control = _control(design, signals[0])
    answers = []
    for waves in signals:
        ranked = _clearest_first(waves, _subjects(waves, design), tested)
        subject, best = next(iter(ranked.items()))
        file = _FILES[waves.signal]
        less = "" if control == _BASELINE else f", less {control},"
        caption = (
            f"{capitalised(NOUNS[waves.signal])}{less} at the clearest sites: the mean over participants "
            f"with its 95% interval. {file}-ave.fif has every site and condition."
        )
        shown = list(ranked)[:_SHOWN_PLACES] if design.by_place else _overlaid(waves)
        chapter.parts.append(
            Plot(file, caption, partial(figures.grand_averages, waves, best.clearest()[:_SHOWN], shown))
        )
        chapter.files[f"{file}-ave.fif"] = partial(_save, waves, simulated)
        answer = _answer(subject, best, control)
        if subject != POOLED and best.significant:
            count = sum(bool(each.significant) for each in ranked.values())
            answer = replace(
                answer, text=f"{answer.text} Of {len(ranked)} places, {count} gave a significant response."
            )
        answers.append(answer)
    rows = [(name, *row) for (_, name), each in tested.items() for row in each.rows()]
    chapter.parts.append(Table(("condition", *CLUSTER_COLUMNS), rows, "responses"))
    return chapter, answers


def _subjects(waves: Waves, design: Design) -> list[str]:
    """Return the conditions to test. Places cancel when they are pooled, so each is tested alone."""
    places = [name for name in waves.conditions if name not in (POOLED, design.blank_among(waves.conditions))]
    return places if design.by_place and places else [POOLED]


def _overlaid(waves: Waves) -> list[str]:
    names = [name for name in waves.conditions if name != POOLED]
    return names if 1 < len(names) <= len(COLOURS) else [POOLED]


def _control(design: Design, waves: Waves) -> str:
    """Return what a response is measured from."""
    if design.simultaneous:
        return "the frames without the patch"
    if design.blank_among(waves.conditions):
        return "the blank trials"
    return "the other places" if design.by_place and len(waves.conditions) > 2 else _BASELINE


def _clearest_first(
    waves: Waves, names: list[str], tested: dict[tuple[str, str], Tested]
) -> dict[str, Tested]:
    """Return some conditions in the order of their largest clusters, or without any of their size."""
    times = after_stimulus(waves.times_ms)
    each = {
        name: tested.get((waves.signal, name), Tested(waves, waves.conditions[name], times, []))
        for name in names
    }

    def clarity(name: str) -> tuple[float, float]:
        mean = mean_of_those_present(waves.conditions[name][..., times])[0]
        return each[name].largest_mass, float(np.nansum(mean**2))

    return {name: each[name] for name in sorted(names, key=clarity, reverse=True)}


def _answer(subject: str, tested: Tested, control: str) -> Answer:
    waves = tested.waves
    noun = NOUNS[waves.signal]
    label = figures.label(subject)
    site = tested.clearest()[0]
    window = f"within {waves.times_ms[-1]:.0f} ms"
    peak_ms = None
    if waves.signal == SIZE:
        text = (
            f"The ERP of {of_participants(tested.n_participants())} is pooled by its size, since a contact's "
            "polarity is arbitrary. Noise has a size too, so it is not tested against zero."
        )
    elif not tested.n_tested:
        text = f"{capitalised(noun)} is averaged but not tested: {too_few(tested.n_participants())}."
    elif found := tested.significant:
        peak_ms, peak = tested.site_peak(site)
        text = (
            f"Across participants, {noun} of {label} departs from {control} {window} "
            f"{at_sites([waves.sites[each.row] for each in found])}. "
            f"{capitalised(at_sites([waves.sites[site]]))}, it reaches {peak:.3g} "
            f"{waves.unit(waves.sites[site])[0]} at {peak_ms:.0f} ms "
            f"({of_participants(tested.n_participants(site))}, corrected {p_text(found[0].p)})."
        )
        if tested.marked(site)[tested.times[0]]:
            text += _FROM_THE_START
    else:
        text = (
            f"Across {of_participants(tested.n_participants())}, no departure of {noun} from {control} is "
            f"significant {window}. That does not show that there is none."
        )
    draw = partial(figures.small_waveform, waves, site, {label: tested.values}, peak_ms)
    return Answer(_QUESTION, text, Plot(f"finding-{_FILES[waves.signal]}", "", draw))


def _save(waves: Waves, simulated: bool, path: Path) -> None:
    """Write an Evoked for each condition, in SI units or dB, whose `nave` counts participants."""
    gains = np.array([waves.unit(site)[1] for site in waves.sites])[:, None]
    kinds: Any = [site.channel.kind if waves.signal == ERP else "misc" for site in waves.sites]
    names = [fif_name(site.name) for site in waves.sites]
    means = {name: mean_of_those_present(own) for name, own in waves.conditions.items()}
    with mne.use_log_level("error"):
        info = mne.create_info(names, 1e3 / np.diff(waves.times_ms).mean(), kinds)
        info["description"] = "vepscope, grand average" + ", simulated data" * simulated
        for described, site in zip(info["chs"], waves.sites, strict=True):
            if site.channel.position_mm and not site.is_area:
                described["loc"][:3] = np.array(site.channel.position_mm) / 1e3
        each = ((name, mean / gains, max(1, int(counts.max()))) for name, (mean, _, counts) in means.items())
        write_evokeds(path, info, waves.times_ms[0] / 1e3, each)


def _method(signals: list[Waves]) -> str:
    sites = [site for waves in signals for site in waves.sites]
    matching = "Sensors were matched by name. " * any(not site.is_area for site in sites)
    if any(site.is_area for site in sites):
        matching += (
            "All of a participant's good contacts were averaged first, by area and as a whole, whether or "
            "not they responded. For the ERP's size, each contact's average was multiplied by the sign of "
            "its pooled average at each time. "
        )
    return (
        f"Each participant counted once. {matching}Averages were interpolated to the lowest rate, within the "
        "window that all share. Waveforms after the stimulus were tested by flipping whole participants' "
        "signs. Clusters ran along time where Student's t passed its two-sided 5% point, and were compared "
        f"with each flip's largest sum of t, which holds an error of {ALPHA:g} over all sites, signals and "
        "times (Maris and Oostenveld 2007). A cluster's edges are no onset and no offset."
    )
