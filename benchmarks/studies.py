"""How often a study of simulated participants claims an effect, without one and with one.

Usage: python benchmarks/studies.py [slopes] [group] [shape] [sources] [cortex].
The last needs ../shared/data.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import source_study
from latency import Y_MM, rises_in
from planted import DATA, REAL, TIMES_MS, available, noise_epochs, response
from scipy import ndimage

from vepscope.acquisition.simulation.meg import CONTRASTS, source_waves
from vepscope.core.events import POOLED
from vepscope.core.settings.file import load_settings
from vepscope.methods.discovery_rate import discoveries
from vepscope.methods.sources.peaks import PeakStatistics, peak_statistics
from vepscope.offline.chapters.phase.lines import rise_speeds
from vepscope.offline.chapters.phase.sites import Sites
from vepscope.offline.chapters.phase.speed import add_speeds
from vepscope.offline.report.chapter import Chapter, Table
from vepscope.offline.sources.chapters import FDR_Q
from vepscope.offline.sources.model import source_model
from vepscope.offline.sources.study import run_study
from vepscope.offline.study.group import by_position
from vepscope.offline.study.members import Member, pooled_sites
from vepscope.offline.study.population import itc_rises

SIZES = (3, 4, 8)
ITC_TIMES_MS = np.arange(-100.0, 301, 10)
DEFAULT_Q = load_settings().analysis.fdr_q


def member(name: str, rng: np.random.Generator, effect: float = 0, slope_sd: float = 0.3) -> Member:
    """Return a participant whose 8 to 24 electrodes cover their own 40 to 80 mm of y.

    Participants differ in everything: by 10 ms in latency, by `slope_sd` ms/mm in slope, in their ITC, in the
    effect of task, in asymmetry and in correlation. All of that averages to 0, unless there is an `effect`:
    1 plants a wave of 1 m/s, and in each other measure a mean of 5 SD between participants.
    """
    count = int(rng.integers(8, 25))
    span_mm = rng.uniform(40, 80)
    y_mm = rng.uniform(-100, 20 - span_mm) + np.linspace(0, span_mm, count)
    positions_mm = np.column_stack([np.full(count, -35), y_mm, np.zeros(count)])
    slope = rng.normal(effect, slope_sd)
    latency_ms = rng.normal(150, 10) + slope * (y_mm + 40) + rng.normal(0, 4, count)
    rise_ms = latency_ms + rng.normal(0, 2, count)
    foot_ms = latency_ms - 15 + rng.normal(0, 3, count)
    rises_ms = np.column_stack([rise_ms, rise_ms - 4, rise_ms + 4, foot_ms])
    second_task_ms = rng.normal(40 * effect, 8) + rng.normal(0, slope_sd) * (y_mm - y_mm.mean())
    locking = rng.normal(0.25 * effect, 0.05) * np.exp(-0.5 * ((ITC_TIMES_MS - 150) / 50) ** 2)
    sites = {}
    for condition, later_ms in ((POOLED, 0), ("word", 0), ("face", second_task_ms)):
        noise = ndimage.gaussian_filter1d(rng.normal(0, 0.1, (count, len(ITC_TIMES_MS))), 2)
        onset_ms = np.round(latency_ms + later_ms + rng.normal(0, 8, count), -1)
        own_ms = rises_ms if condition == POOLED else np.full_like(rises_ms, np.nan)
        ventral = np.ones(count, bool)
        sites[condition] = Sites(
            condition, positions_mm, ITC_TIMES_MS, locking + noise, onset_ms, own_ms, ventral
        )
    peaks = {condition: own.itc.max(axis=1) for condition, own in sites.items()}
    wideband = rng.normal(5 * effect, 1) * peaks[POOLED] + rng.normal(0, 0.03, count)
    index = rng.normal(0.5 * effect, 0.1) + rng.normal(0, 0.05, len(ITC_TIMES_MS))
    return Member(
        name=name,
        reference="average",
        window_ms=(-300, 500),
        rises_of="first wave",
        sites=sites,
        asymmetries={("left", -80, -60): (4, np.array([ITC_TIMES_MS, index, 0 * index]))},
        space="",
        in_depth=np.zeros(count, bool),
        areas=[""] * count,
        peaks=peaks,
        offsets_ms={},
        likeness=None,
        wideband=wideband,
    )


def members(size: int, rng: np.random.Generator, effect: float = 0, slope_sd: float = 0.3) -> list[Member]:
    return [member(f"P{number}", rng, effect, slope_sd) for number in range(size)]


def tables(chapters: list[Chapter]) -> dict[str, list[dict]]:
    """Return the rows of each table that is saved."""
    parts = [part for chapter in chapters for part in chapter.parts if isinstance(part, Table)]
    return {part.name: [dict(zip(part.columns, row, strict=True)) for row in part.rows] for part in parts}


def group_claims(study: list[Member], q: float) -> dict[str, bool]:
    """Return which of its claims the report of `group` makes, at this false discovery rate."""
    chapters = by_position(study, q)
    found = tables(chapters)
    pooled = {row["measure"]: row for row in found["propagation"] if row["condition"] == POOLED}
    return {
        "rise": bool(pooled["rise"]["significant"]),
        "travels": any("travels" in text for chapter in chapters for text in chapter.findings),
        "ITC onset": bool(pooled["onset"]["significant"]),
        "task": any(row["significant"] for row in found["task-effect"]),
        "bins": any(row["significant"] for row in found["position-bins"] if row["condition"] == POOLED),
        "ITC course": bool(itc_rises(pooled_sites(study, POOLED), q).any()),
        "asymmetry": bool(found["asymmetry"][0]["significant"]),
        "ranks": found["rank-correlations"][0]["p"] < q,
        "any row": any(row.get("significant") for rows in found.values() for row in rows),
    }


def grid_sites(
    kind: str, m_per_s: float, rise_times_ms: tuple[float, float], rng: np.random.Generator
) -> Sites:
    """Time 100 trials on a grid of 4 by 8, where the wave takes these times to peak at the back and front."""
    rise_time_ms = np.interp(Y_MM, Y_MM[[0, -1]], rise_times_ms)
    starts_ms = 60 + (Y_MM - Y_MM[0]) / m_per_s
    waves = np.array([response(TIMES_MS, *own) for own in zip(starts_ms, rise_time_ms, strict=True)])
    sizes = rng.uniform(1.5, 4, (len(Y_MM), 1))
    rises, _ = rises_in(noise_epochs(kind, 100, len(Y_MM), rng) + (sizes * waves).astype(np.float32))
    return Sites(
        POOLED,
        np.column_stack([np.full(len(Y_MM), -40), Y_MM, 0 * Y_MM]),
        ITC_TIMES_MS,
        np.zeros((len(Y_MM), len(ITC_TIMES_MS))),
        np.full(len(Y_MM), np.nan),
        np.column_stack([rises.rise_ms, rises.low_ms, rises.high_ms, rises.foot_ms]),
        np.zeros(len(Y_MM), bool),
    )


def speed_verdict(sites: Sites) -> str:
    """Return the word by which the sentence on speed can be told."""
    chapter = Chapter("")
    add_speeds(chapter, [sites], DEFAULT_Q)
    said = "".join(chapter.findings)
    return next((word for word in ("travels", "disagree", "cannot tell") if word in said), "no slope")


def area_waves(size: int, rng: np.random.Generator, *, alike: bool) -> np.ndarray:
    """Return (participants, contrasts, areas, times): V1's wave in all three areas, or else Hagler's Table 1.

    Participants differ by 8 ms and 25%, and each of their areas by a further 3 ms and 15%.
    """
    waves = np.empty((size, len(CONTRASTS), 3, len(source_study.TIMES_MS)))
    late_ms = rng.normal(0, 8, (size, 1)) + rng.normal(0, 3, (size, 3))
    gains = np.exp(rng.normal(0, 0.25, (size, 1)) + rng.normal(0, 0.15, (size, 3)))
    for one, at, area in np.ndindex(waves.shape[:3]):
        since_s = (source_study.TIMES_MS[:, None] - late_ms[one, area]) / 1e3
        waves[one, at, area] = (
            gains[one, area] * source_waves(since_s, CONTRASTS[at])[:, 0 if alike else area]
        )
    return waves


def noisy_peaks(size: int, rng: np.random.Generator, *, alike: bool) -> PeakStatistics:
    """Return the peaks of a study whose waveforms have 0.5 nAm of slow noise."""
    waves = area_waves(size, rng, alike=alike)
    noise = ndimage.gaussian_filter1d(rng.standard_normal(waves.shape), 3)
    return peak_statistics(waves + 0.5e-9 * noise / noise.std(), source_study.TIMES_MS)


def areas_differ(peaks: PeakStatistics) -> bool:
    """Say whether area-differences.tsv has a significant row."""
    return bool(discoveries(peaks.p, FDR_Q).any())


def _shares(outcomes: list[dict[str, bool]]) -> str:
    return ", ".join(f"{name} {np.mean([each[name] for each in outcomes]):.1%}" for name in outcomes[0])


def _slopes() -> Iterator[str]:
    for effect, slope_sd in ((0, 0), (0, 0.3), (1, 0.2)):
        for size in SIZES:
            rng = np.random.default_rng([size, 0])
            outcomes = []
            for _ in range(1000):
                sites = pooled_sites(members(size, rng, effect, slope_sd), POOLED)
                p = rise_speeds(sites)["left"].p
                by_electrode = rise_speeds(replace(sites, owners=None))["left"].p
                outcomes.append(
                    {"p < 0.05": p < 0.05, "p < 0.001": p < 0.001, "that by electrode": by_electrode < 0.001}
                )
            yield f"slopes of {effect} ± {slope_sd} ms/mm, {size} participants: {_shares(outcomes)}"


def _group() -> Iterator[str]:
    for case, effect, slope_sd, count in (("no effect", 0, 0.3, 400), ("effects", 1, 0.2, 50)):
        for size in SIZES:
            rng = np.random.default_rng([size, 1])
            studies = [members(size, rng, effect, slope_sd) for _ in range(count)]
            for q in (DEFAULT_Q, 0.05):
                shares = _shares([group_claims(study, q) for study in studies])
                yield f"{case}, {size} participants, q = {q:g}: {shares}"


def _shape() -> Iterator[str]:
    cases = [(np.inf, times_ms) for times_ms in ((15, 75), (30, 100), (20, 45), (10, 35))]
    cases += [(m_per_s, (50, 50)) for m_per_s in (0.5, 1, 2)]
    for kind in available(("pink", *REAL)):
        for m_per_s, times_ms in cases:
            rng = np.random.default_rng([len(kind), 2])
            said = Counter(speed_verdict(grid_sites(kind, m_per_s, times_ms, rng)) for _ in range(100))
            yield f"{kind}, {m_per_s:g} m/s, {times_ms[0]} to {times_ms[1]} ms to the peak: {dict(said)}"


def _sources() -> Iterator[str]:
    for alike, count in ((True, 2000), (False, 200)):
        for size in SIZES:
            rng = np.random.default_rng([size, 3])
            share = np.mean([areas_differ(noisy_peaks(size, rng, alike=alike)) for _ in range(count)])
            yield f"{'identical areas' if alike else 'Table 1'}, {size} participants: differ in {share:.1%}"


def _cortex() -> Iterator[str]:
    """From the sensors on, with 4 locations and every search."""
    mne.set_log_level("error")
    with TemporaryDirectory() as folder:
        values = source_study.anatomy(DATA, Path(folder)) | {"sources.subdivide": 1, "sources.steps": 300}
        settings = load_settings("dartboard", values=values).sources
        model = source_model(settings)
    for alike, count in ((True, 100), (False, 10)):
        for size in SIZES:
            outcomes = []
            for seed in range(count):
                waves = area_waves(size, np.random.default_rng([size, seed, 4]), alike=alike)
                solutions = run_study(source_study.recorded(model, DATA, 4, seed, waves), settings, 0)
                peaks = {name: each.peaks(source_study.TIMES_MS) for name, each in solutions.items()}
                peaks["prior alone"] = peak_statistics(solutions["prior"].sources, source_study.TIMES_MS)
                outcomes.append({name: areas_differ(each) for name, each in peaks.items()})
            yield f"{'identical areas' if alike else 'Table 1'}, {size} participants: {_shares(outcomes)}"


if __name__ == "__main__":
    parts = {"slopes": _slopes, "group": _group, "shape": _shape, "sources": _sources, "cortex": _cortex}
    for part in sys.argv[1:] or parts:
        for line in parts[part]():
            print(line, flush=True)
