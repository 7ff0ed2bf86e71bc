"""One participant's phase results, as a study reads them back."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from ...core.errors import InputError
from ...core.text.result_tables import read_table
from ...online.results.files.evoked import read_evokeds
from ...online.results.files.summary import read_summary
from ..chapters.phase.sites import BY_ELECTRODE, Sites
from ..chapters.phase.ventral import in_ventral_region


@dataclass(frozen=True)
class Member:
    """A participant. Arrays run over the good intracranial electrodes with coordinates."""

    name: str
    reference: str
    window_ms: tuple[float, float]
    """Of the epochs."""
    rises_of: Literal["first wave", "largest wave"] | None
    """What the version that wrote the results timed, if anything."""
    sites: dict[str, Sites]
    """By condition, the pooled one first."""
    asymmetries: dict[tuple[str, int, int], tuple[int, np.ndarray]]
    """By hemisphere and the two bins' rear edges: the number of pairs, and (3, times).

    Those are the time, the index and its baseline, which is NaN where it is not known.
    """
    space: str
    in_depth: np.ndarray
    areas: list[str]
    peaks: dict[str, np.ndarray]
    """The peak ITC, by condition."""
    offsets_ms: dict[str, float]
    """When the stimulus went, in the conditions in which that is fixed."""
    likeness: np.ndarray | None
    """The peak likeness of two tasks."""
    wideband: np.ndarray | None
    """The peak ITC in the wide band."""

    def until(self, end_ms: float) -> "Member":
        """Return the participant without the rises after this time, which the others could not show."""
        sites = {
            condition: replace(own, rises_ms=np.where(own.rises_ms[:, :1] <= end_ms, own.rises_ms, np.nan))
            for condition, own in self.sites.items()
        }
        return replace(self, sites=sites)

    def peaks_until(self, condition: str, end_ms: float) -> np.ndarray | None:
        """Return the peak ITC up to this time, if the participant has the condition."""
        if (own := self.sites.get(condition)) is None:
            return None
        window = (own.times_ms > 0) & (own.times_ms <= end_ms)
        return np.minimum(self.peaks[condition], own.itc[:, window].max(axis=1))


def read_member(name: str, folder: Path) -> Member:
    """Read a results folder, or raise InputError if it cannot be pooled by position."""
    summary = read_summary(folder)
    if not (folder / "phase.tsv").is_file():
        raise InputError(
            "It has no phase results. Analyse 20 or more trials with `phase` in analysis.methods."
        )
    channels = read_table(folder / "channels.tsv")
    phases = read_table(folder / "phase.tsv")
    used = [at for at, row in enumerate(channels) if row["intracranial"] == "1" and row["status"] == "good"]
    if not used:
        raise InputError("It has no intracranial electrodes with coordinates. Set channels.electrodes.")
    positions = np.array([[float(channels[at][axis]) for axis in "xyz"] for at in used])
    space = _text(channels[0], "space")
    areas = [_text(channels[at], "area") for at in used]
    ventral = in_ventral_region(positions, areas, space)
    onsets = read_table(folder / "onsets.tsv")
    pooled = [onsets[at] for at in used]  # the pooled ERP's rows come first
    epoch_ms = read_evokeds(folder / "evoked-ave.fif")[0].times * 1e3
    rises_of = "first wave" if "caution" in pooled[0] else "largest wave"
    sites = {}
    peaks = {}
    offsets_ms = {}
    for number, evoked in enumerate(read_evokeds(folder / "itc-baselined-ave.fif")):
        rows = [phases[number * len(channels) + at] for at in used]
        condition = rows[0]["condition"]
        rises_ms = _rises(pooled) if number == 0 else np.full((len(used), 4), np.nan)
        times_ms = np.round(evoked.times * 1e3, 2)
        onset_ms = _numbers(rows, "onset_ms")
        sites[condition] = Sites(
            condition, positions, times_ms, evoked.data[used], onset_ms, rises_ms, ventral
        )
        peaks[condition] = _numbers(rows, "peak_itc")
        if np.isfinite(offset_ms := _numbers(rows, "stimulus_ms")[0]):
            offsets_ms[condition] = float(offset_ms)
    likeness, wideband = (
        _numbers(read_table(folder / file), column)[used] if (folder / file).is_file() else None
        for file, column in (("task-similarity.tsv", "peak_r"), ("wideband-itc.tsv", "peak_itc"))
    )
    return Member(
        name,
        pooled[0]["reference"],
        (float(epoch_ms[0]), float(epoch_ms[-1])),
        rises_of if summary["format_version"] > 1 else None,
        sites,
        _asymmetries(folder / "asymmetry.tsv"),
        space,
        np.array([channels[at]["type"] in ("seeg", "dbs") for at in used]),
        areas,
        peaks,
        offsets_ms,
        likeness,
        wideband,
    )


def shared_times(each_ms: list[np.ndarray]) -> np.ndarray:
    """Return the first one's times that lie within all the others'."""
    first = each_ms[0]
    return first[(first >= max(own[0] for own in each_ms)) & (first <= min(own[-1] for own in each_ms))]


def pooled_sites(members: list[Member], condition: str) -> Sites:
    """Return the electrodes of the participants who have a condition, over the times that all have."""
    each = {member.name: member.sites[condition] for member in members if condition in member.sites}
    times_ms = shared_times([sites.times_ms for sites in each.values()])
    cropped = [
        replace(
            sites,
            itc=np.array([np.interp(times_ms, sites.times_ms, row) for row in sites.itc]),
            onset_ms=np.where(sites.onset_ms <= times_ms[-1], sites.onset_ms, np.nan),
        )
        for sites in each.values()
    ]
    arrays = {name: np.concatenate([getattr(sites, name) for sites in cropped]) for name in BY_ELECTRODE}
    owners = np.concatenate([np.full(len(sites.itc), name) for name, sites in each.items()])
    return Sites(condition, times_ms=times_ms, owners=owners, **arrays)


def _asymmetries(path: Path) -> dict[tuple[str, int, int], tuple[int, np.ndarray]]:
    courses: dict[tuple[str, int, int], list[dict[str, str]]] = {}
    for row in read_table(path) if path.is_file() else ():
        courses.setdefault((row["hemisphere"], int(row["posterior_mm"]), int(row["anterior_mm"])), []).append(
            row
        )
    columns = ("time_ms", "asymmetry", "baseline_asymmetry")
    return {
        key: (int(rows[0]["n_pairs"]), np.array([_numbers(rows, column) for column in columns]))
        for key, rows in courses.items()
    }


def _rises(rows: list[dict[str, str]]) -> np.ndarray:
    """Return the rises with their intervals and feet, but for those that may not be the brain's."""
    columns = ("rise_ms", "rise_low_ms", "rise_high_ms", "foot_ms")
    rises_ms = np.column_stack([_numbers(rows, name) for name in columns])
    rises_ms[[bool(_text(row, "caution")) for row in rows]] = np.nan
    return rises_ms


def _numbers(rows: list[dict[str, str]], column: str) -> np.ndarray:
    """Return a column, which is NaN where it is missing, as some are in results of format version 1."""
    return np.array([float(_text(row, column) or "nan") for row in rows])


def _text(row: dict[str, str], column: str) -> str:
    return "" if row.get(column, "n/a") == "n/a" else row[column]
