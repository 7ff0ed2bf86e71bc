"""Blackrock's files of one recording on one time line, although their clock may start again at a pause."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from .....core.errors import InputError
from .....core.text.counting import counted
from ...imported import Annotation, Imported, Signals
from .events import Event, EventFile, read_events
from .samples import RESET_S, SampleFile, open_samples

_Span = tuple[float, float]
"""The first and the last time of an era, which lasts from one start of the clock to the next."""


def read_blackrock(path: Path, warnings: list[str]) -> Imported:
    """Open a file of samples as the amplifier, with the slower files and the events that lie beside it."""
    beside = {each.suffix.lower(): each for each in path.parent.iterdir() if each.stem == path.stem}
    endings = [ending for number in range(6, 0, -1) if (ending := f".ns{number}") in beside]
    if not endings:
        raise InputError(
            f"{path} holds only events. Put its .ns1 to .ns6 files beside it, under the same name."
        )
    # Faster files hold the same electrodes again, at many times the size.
    named = path.suffix.lower() if path.suffix.lower() in endings else endings[-1]
    listed = read_events(beside[".nev"]) if ".nev" in beside else EventFile()
    main, *slower = (
        open_samples(beside[each], listed.steps_nv, warnings) for each in endings if each <= named
    )
    if not main.eras:
        raise ValueError("it holds no samples")
    files = [main]
    for file in slower:
        if len(file.eras) == len(main.eras):
            files.append(file)
        else:
            warnings.append(f"{file.path.name} is left out, as its pauses are not those of {main.path.name}.")
    if len(main.eras) > 1:
        warnings.append(
            f"The clock of {main.path.name} starts again in {counted(len(main.eras) - 1, 'place')}. What "
            "follows is put after a gap, whose length is not known."
        )

    spans = [_span(files, era) for era in range(len(main.eras))]
    placed = _placed(listed.events, spans)
    if n_lost := len(listed.events) - len(placed):
        warnings.append(
            f"Left out of {beside['.nev'].name}: {counted(n_lost, 'event')}, which could not be told to lie "
            "before or after a new start of the clock."
        )
    shifts_s = _shifts_s(files, spans, placed)
    signals = [
        Signals(each.rate_hz, each.channels, each.chunks(shifts_s), each.exact_times) for each in files
    ]
    return Imported(signals, [Annotation(each.time_s + shifts_s[era], 0, each.label) for era, each in placed])


def _span(files: Sequence[SampleFile], era: int) -> _Span:
    return min(each.eras[era][0].first_s for each in files), max(each.eras[era][-1].last_s for each in files)


def _shifts_s(
    files: Sequence[SampleFile], spans: Sequence[_Span], placed: Sequence[tuple[int, Event]]
) -> list[float]:
    """Return what puts the first sample at 0, and each era with its events just after the one before."""
    apart_s = 2 / min(each.rate_hz for each in files)
    shifts_s: list[float] = []
    end_s = 0.0
    for era, span in enumerate(spans):
        times_s = [*span, *(event.time_s for own, event in placed if own == era)]
        shifts_s.append(end_s + apart_s - min(times_s) if era else -files[0].eras[0][0].first_s)
        end_s = max(times_s) + shifts_s[-1]
    return shifts_s


def _placed(events: Sequence[Event], spans: Sequence[_Span]) -> list[tuple[int, Event]]:
    """Return the events whose era is certain, each after its era's number."""
    sizes = Counter(event.run for event in events)
    runs = sorted(run for run, _ in sizes.most_common(len(spans)))  # any others are from before the samples
    events = [event for event in events if event.run in runs]
    if len(runs) == len(spans):
        return [(runs.index(event.run), event) for event in events]
    # The events do not show every new start. Each is placed as early, and as late, as their order allows.
    earliest = _first_fits(events, spans)
    latest = [len(spans) - 1 - era for era in _first_fits(events[::-1], spans[::-1])][::-1]
    return [
        (early, event) for event, early, late in zip(events, earliest, latest, strict=True) if early == late
    ]


def _first_fits(events: Sequence[Event], spans: Sequence[_Span]) -> list[int]:
    """Return the first era that can hold each event, given those before it. Past the last if none can."""
    eras = []
    era = 0
    run = events[0].run if events else 0
    for event in events:
        era += event.run != run
        run = event.run
        fitting = [
            at
            for at in range(era, len(spans))
            if spans[at][0] - RESET_S <= event.time_s <= spans[at][1] + RESET_S
        ]
        era = fitting[0] if fitting else era
        eras.append(era if fitting else len(spans))
    return eras
