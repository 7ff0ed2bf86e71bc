"""Where two sets of conditions differ across participants."""

from functools import partial

from ....core.settings.schema import Settings
from ....core.text.counting import some
from ....online.results.sentences.phrases import listed
from ...report.chapter import Chapter, Plot, Table
from ...report.page import Answer
from . import figures
from .clusters import CLUSTER_COLUMNS, Tested, as_one_family
from .comparisons import Pair
from .phrases import at_sites, capitalised, of_participants, p_text, too_few
from .waves import NOUNS, Waves

_QUESTION = "Contrasts"
_COLUMNS = ("condition", "against", *CLUSTER_COLUMNS)
_MOST_SENTENCES = 3
_MOST_FIGURES = 8
_SHOWN = 4
_Contrast = tuple[Pair, Tested]


def contrasts(signals: list[Waves], pairs: list[Pair], settings: Settings) -> tuple[Chapter, list[Answer]]:
    """Return the chapter and its sentences, which are empty if nothing is compared."""
    chapter = Chapter("Contrasts")
    keys = [(pair, waves) for pair in pairs for waves in signals]
    tests = as_one_family([(waves, waves.difference(pair)) for pair, waves in keys], settings.seed)
    found = [(pair, each) for (pair, _), each in zip(keys, tests, strict=True) if each.n_participants()]
    if lacking := [_name(pair) for pair in pairs if pair not in dict(found)]:
        chapter.not_run.append(f"The contrast of {some(lacking)}: no participant has both.")
    if not found:
        return chapter, []
    rows = [(pair.condition, pair.against, *row) for pair, each in found for row in each.rows()]
    found.sort(key=lambda each: -each[1].largest_mass)
    for number, (pair, tested) in enumerate(found[:_MOST_FIGURES], 1):
        caption = (
            f"{capitalised(NOUNS[tested.waves.signal])}, {_name(pair)}. Above: both means with their 95% "
            "intervals. Below: each participant's difference, and their mean with its interval. Bar: a "
            "significant cluster, whose edges are no onset and no offset."
        )
        draw = partial(figures.contrast, pair, tested, tested.clearest()[:_SHOWN])
        chapter.parts.append(Plot(f"contrast-{number}", caption, draw))
    chapter.parts.append(Table(_COLUMNS, rows, "contrasts"))
    significant = [row for row in rows if row[_COLUMNS.index("significant")]]
    caption = "The significant clusters. contrasts.tsv has every comparison and site."
    chapter.parts.append(Table(_COLUMNS, significant, caption=caption))
    chapter.method = (
        "Each participant's difference waves were tested in the same way, with one correction over all "
        "comparisons too."
    )
    return chapter, _answers(found)


def _name(pair: Pair) -> str:
    return " against ".join(pair.texts)


def _answers(found: list[_Contrast]) -> list[Answer]:
    significant = [each for each in found if each[1].significant]
    answers = [_differing(number, *each) for number, each in enumerate(significant[:_MOST_SENTENCES], 1)]
    if further := significant[_MOST_SENTENCES:]:
        names = (f"{_name(pair)} in {NOUNS[each.waves.signal]}" for pair, each in further)
        answers.append(Answer(_QUESTION, f"Also significant: {some(names, 4)}.", None))
    tested = dict.fromkeys(pair for pair, each in found if each.n_tested)
    differing = dict(significant)
    if silent := [(pair, each) for pair, each in found if each.n_tested and pair not in differing]:
        nouns = " or ".join(dict.fromkeys(NOUNS[each.waves.signal] for _, each in silent))
        end_ms = min(each.waves.times_ms[-1] for _, each in silent)
        text = (
            f"The waveforms of {nouns} do not differ significantly within {end_ms:.0f} ms for "
            f"{_names(silent)} ({_count(silent)}). That does not show that there is none."
        )
        answers.append(Answer(_QUESTION, text, _beside("none", *silent[0], None)))
    if untested := [each for each in found if each[0] not in tested]:
        most = max(each.n_participants() for _, each in untested)
        text = f"No test of whole waveforms can succeed for {_names(untested)}: {too_few(most)}."
        answers.append(Answer(_QUESTION, text, _beside("untested", *untested[0], None)))
    return answers


def _names(found: list[_Contrast]) -> str:
    names = list(dict.fromkeys(_name(pair) for pair, _ in found))
    return listed(names) if len(names) <= _MOST_SENTENCES else some(names, _MOST_SENTENCES)


def _count(found: list[_Contrast]) -> str:
    counts = {each.n_participants() for _, each in found}
    return f"{min(counts)} to " * (len(counts) > 1) + of_participants(max(counts))


def _differing(number: int, pair: Pair, tested: Tested) -> Answer:
    waves = tested.waves
    clusters = tested.significant
    site = waves.sites[clusters[0].row]
    peak_ms, peak = tested.site_peak(clusters[0].row)
    first, second = pair.texts
    text = (
        f"{capitalised(NOUNS[waves.signal])} differs between {first} and {second} within "
        f"{waves.times_ms[-1]:.0f} ms {at_sites([waves.sites[each.row] for each in clusters])}. "
        f"{capitalised(at_sites([site]))}, {first} less {second} reaches {peak:+.3g} {waves.unit(site)[0]} "
        f"at {peak_ms:.0f} ms ({of_participants(tested.n_participants(clusters[0].row))}, corrected "
        f"{p_text(clusters[0].p)})."
    )
    return Answer(_QUESTION, text, _beside(str(number), pair, tested, peak_ms))


def _beside(name: str, pair: Pair, tested: Tested, peak_ms: float | None) -> Plot:
    shown = dict(zip(pair.texts, tested.waves.pairs[pair], strict=True))
    site = tested.clearest()[0]
    draw = partial(figures.small_waveform, tested.waves, site, shown, peak_ms)
    return Plot(f"finding-contrast-{name}", "", draw)
