"""Judges a short test recording, before the patient's time is spent."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from ...acquisition.disk_space import RESERVE_BYTES, bytes_per_second
from ...core.run.summary import RecentSamples
from ...core.settings.file import changed
from ...core.settings.schema import NONE, Settings
from ...core.streams import StreamHeader
from ...core.text.counting import counted, some
from ...methods.signal.quality import channel_quality
from ..reading.driver import EngineDriver
from ..results.snapshot import Results
from ..results.warnings import implausible_amplitude

Grade = Literal["pass", "warn", "fail"]

_CHANNEL_FAULTS = {
    "Flat channels": (("flat", "clipped"), "Check their connectors, or add them to channels.bad."),
    "Noisy channels": (("noisy",), "Check their contact, or add them to channels.bad."),
    "Mains": (("mains",), "Check ground and reference, and unplug chargers and the bed."),
}


@dataclass(frozen=True)
class Finding:
    """One line of the check."""

    grade: Grade
    topic: str
    text: str
    remedy: str = ""


def examine(recording: Path, settings: Settings, *, flashed: bool) -> Iterator[Finding]:
    """Yield the findings on a test recording's rate, channels and timing.

    `flashed` says that a presenter was asked for its test flashes.
    """
    settings = changed(settings, {"events.include": [], "events.exclude": []})
    results, recent = _analysed(recording, settings)
    run = results.runs[0]
    rate_hz = results.layout.rate_hz
    amplifier = run.wiring.amplifier
    yield Finding(
        "pass",
        "Amplifier",
        f"{amplifier.name}: the analysis takes {len(results.recorded.channels)} of "
        f"{counted(len(amplifier.channels), 'channel')}.",
    )
    if others := results.recorded.others_by_kind:
        text = "; ".join(f"{some(names, 12)} ({kind})" for kind, names in others.items())
        yield Finding("pass", "Other inputs", f"{text}. Name any that is brain in channels.brain.")
    off = abs(run.clock.true_rate_hz / rate_hz - 1)
    rate = (
        f"{run.clock.true_rate_hz:.2f} Hz, nominally {rate_hz:g}; timestamp jitter "
        f"{run.clock.jitter_ms:.1f} ms."
    )
    if run.clock.gaps:
        yield Finding(
            "fail",
            "Rate",
            f"{counted(len(run.clock.gaps), 'gap')}. {rate}",
            "Use a cable, and close other programs.",
        )
    else:
        grade = "fail" if off > 0.05 else "warn" if off > 0.005 or run.clock.jitter_ms > 20 else "pass"
        yield _graded(
            grade, "Rate", rate, "Correct the rate in the amplifier's LSL program, and use a photodiode."
        )
    yield from _of_channels(results, recent)
    yield from (_warning("Events", text) for text in results.file_warnings if results.events)

    if results.events:
        yield Finding(
            "pass",
            "Markers",
            f"{len(results.events)} from "
            f"{run.wiring.markers.name if run.wiring.markers else 'the trigger channel'}.",
        )
        yield _of_pairing(results, "Photodiode") if run.wiring.light else _no_photodiode()
        if run.wiring.trigger and run.wiring.markers:
            yield from _of_triggers(
                recording, changed(settings, {"photodiode.channel": NONE, "photodiode.stream": ""})
            )
        elif settings.trigger.port:
            yield Finding(
                "warn",
                "Trigger",
                "Codes are sent, but not read back.",
                "Name the channel in trigger.channel.",
            )
    else:
        remedy = (
            "Run `vepscope present --test` meanwhile. On two computers, both need --lan or streams.peers."
        )
        yield Finding("fail" if flashed else "warn", "Markers", "None came, so timing is untested.", remedy)


def disk_finding(folder: Path, amplifier: StreamHeader, duration_s: float) -> Finding:
    """Return whether the disk has room for a run of this length."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(existing).free
    needed = bytes_per_second(amplifier) * duration_s + RESERVE_BYTES
    grade = "fail" if free < needed else "warn" if free < 3 * needed else "pass"
    text = f"{free / 1e9:.1f} GB free; a run of {duration_s / 60:.0f} min needs {needed / 1e9:.1f} GB."
    return _graded(grade, "Disk", text, "Free some space, or choose another disk with --out.")


def _analysed(recording: Path, settings: Settings) -> tuple[Results, RecentSamples]:
    with EngineDriver(settings) as driver:
        driver.add(recording)
        driver.advance(np.inf, ended=True)
        assert driver.analyser
        return driver.results(), driver.analyser.engine.recent()


def _of_channels(results: Results, recent: RecentSamples) -> Iterator[Finding]:
    layout = results.recorded
    kinds = [channel.kind for channel in layout.channels]
    quality = channel_quality(
        recent.raw.last(recent.raw.stop), layout.rate_hz, results.settings.line.hz or (50, 60), kinds
    )
    for topic, (faults, remedy) in _CHANNEL_FAULTS.items():
        names = [
            c.name
            for c, fault in zip(layout.channels, quality.faults, strict=True)
            if fault in faults and not c.bad
        ]
        grade: Grade = "warn" if names else "pass"
        if "flat" in faults and len(names) > layout.good.sum() / 2:
            grade = "fail"
        yield _graded(grade, topic, f"{some(names)}." if names else "None.", remedy)
    for text in (*layout.warnings, *implausible_amplitude(6 * quality.signal[layout.good & layout.voltage])):
        yield _warning("Units" if "channels.unit" in text or "channels.scale" in text else "Channels", text)


def _warning(topic: str, text: str) -> Finding:
    """Return a warning whose first sentence is the finding, and whose rest is the remedy."""
    return Finding("warn", topic, *text.replace(". ", ".\n", 1).split("\n", 1))


def _no_photodiode() -> Finding:
    text = "None, so latencies will include the screen's delay."
    return Finding("warn", "Photodiode", text, "Connect one, and name its channel in photodiode.channel.")


def _of_pairing(results: Results, topic: str) -> Finding:
    lags = results.lags_ms
    total = sum(event.position is not None for event in results.events)
    remedy = "Check the box, its cable and trigger.mask."
    if topic == "Photodiode":
        remedy = (
            f"Put it on the patch in the {results.settings.photodiode.corner} corner, and check "
            "photodiode.channel."
        )
    if not len(lags):
        return Finding("fail", topic, f"No pulse followed any of {counted(total, 'marker')}.", remedy)
    text = (
        f"{len(lags)} of {counted(total, 'pulse')}, {np.median(lags):.1f} ms after the marker, jitter "
        f"{lags.std():.1f} ms."
    )
    return _graded(
        "pass" if len(lags) == total else "warn" if len(lags) > 0.75 * total else "fail", topic, text, remedy
    )


def _of_triggers(recording: Path, settings: Settings) -> Iterator[Finding]:
    marked, _ = _analysed(recording, settings)
    yield _of_pairing(marked, "Trigger")
    sent = [
        event.condition.removeprefix("test/")
        for event in marked.events
        if event.condition.startswith("test/")
    ]
    if settings.trigger.port and sent:
        read = [
            event.condition
            for event in _analysed(recording, changed(settings, {"streams.markers": NONE}))[0].events
        ]
        wrong = [code for code in dict.fromkeys(sent) if code not in read]
        text = f"{some(wrong)} did not arrive as sent." if wrong else "Every bit arrives."
        yield _graded(
            "warn" if wrong else "pass", "Trigger codes", text, "Check the cable's pins and trigger.mask."
        )


def _graded(grade: Grade, topic: str, text: str, remedy: str) -> Finding:
    return Finding(grade, topic, text, "" if grade == "pass" else remedy)
