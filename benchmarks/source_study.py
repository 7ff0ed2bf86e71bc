"""Eight simulated participants on the real fsaverage5 cortex, whose true patches are not the modelled ones.

Usage: python benchmarks/source_study.py DATA, where DATA holds retinotopy/ and meg/.
"""

import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from scipy import signal
from scipy.spatial import ConvexHull, KDTree

from vepscope.acquisition.simulation.meg import CONTRASTS, PEAKS_MS, PEAKS_NAM, source_waves
from vepscope.core.settings.file import load_settings
from vepscope.core.source_model import SourceModel
from vepscope.core.visual_field import sectors
from vepscope.methods.sources import patch_search
from vepscope.methods.sources.inverse import estimate, residual_error
from vepscope.methods.sources.patches import forward_matrix
from vepscope.methods.sources.peaks import largest_peak
from vepscope.offline.sources.model import source_model
from vepscope.offline.sources.participant import Participant
from vepscope.offline.sources.study import run_study
from vepscope.online.results.source_waves import checked_weights, match_sensors

TIMES_MS = np.arange(-100.0, 351, 2)
TRIALS, DISPLACEMENT_MM, LATE_MS = 128, 2.5, 15


def anatomy(data: Path, folder: Path) -> dict[str, object]:
    """The settings for fsaverage5, with MNE's inner skull thinned to 642 vertices and saved in `folder`."""
    (skull,) = mne.read_bem_surfaces(
        Path(mne.__file__).parent / "data/fsaverage/fsaverage-inner_skull-bem.fif"
    )
    points = skull["rr"][:642]
    outwards = points - points.mean(axis=0)
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
    faces = ConvexHull(outwards).simplices
    faces = np.where(np.linalg.det(outwards[faces])[:, None] > 0, faces, faces[:, ::-1])
    skull |= {"rr": points, "nn": outwards, "tris": faces, "np": len(points), "ntri": len(faces)}
    mne.write_bem_surfaces(folder / "skull-bem.fif", [skull])
    maps = {"area": "varea", "angle": "angle", "eccentricity": "eccen"}
    return {
        f"sources.{key}": f"{data}/retinotopy/benson14/{{hemi}}.benson14_{name}.v4_0.mgz"
        for key, name in maps.items()
    } | {
        "sources.surfaces": f"{data}/retinotopy/fsaverage5/white_{{side}}.gii.gz",
        "sources.angle_convention": "from-upper-vertical",
        "sources.subdivide": 2,
        "sources.bem": str(folder / "skull-bem.fif"),
        "sources.trans": "fsaverage",
        "sources.sensors": str(data / "meg" / "test-ave.fif.gz"),
    }


def planted(late_ms: float = 0) -> np.ndarray:
    """(contrasts, areas, times)."""
    return np.array([source_waves((TIMES_MS[:, None] - late_ms) / 1e3, contrast).T for contrast in CONTRASTS])


def simulate(
    model: SourceModel, data: Path, locations: int, seed: int, late_ms: float = 0
) -> list[Participant]:
    """Eight with Hagler's Table 1. The last is `late_ms` late."""
    return recorded(model, data, locations, seed, np.array([*[planted()] * 7, planted(late_ms)]))


def recorded(
    model: SourceModel, data: Path, locations: int, seed: int, sources: np.ndarray
) -> list[Participant]:
    """Record (participants, contrasts, areas, times), each with a smooth displacement and real noise."""
    model, _ = match_sensors(model, model.sensors, np.array(model.sensors) != "MEG 2443", "recorded")
    covariance = mne.read_cov(data / "meg" / "test-cov.fif.gz")
    rows = [covariance.ch_names.index(name) for name in model.sensors]
    values, vectors = np.linalg.eigh(covariance.data[np.ix_(rows, rows)] / TRIALS)
    settings, rng = load_settings("dartboard", [f"stimulus.patches={locations}"]), np.random.default_rng(seed)
    shown, participants = tuple(sectors(settings.stimulus)), []
    weights, tree = checked_weights(model, shown, settings), KDTree(model.flat_mm)
    for number, own in enumerate(sources):
        shift = np.cos(model.flat_mm @ rng.normal(0, 1 / 12, (2, 30)) + rng.uniform(0, 7, 30)) @ rng.normal(
            size=(30, 2)
        )
        shift *= DISPLACEMENT_MM / np.average(np.linalg.norm(shift, axis=1), weights=weights.sum(axis=0))
        true = forward_matrix(model.gain[:, tree.query(model.flat_mm + shift)[1]], model.area, weights)
        slow = signal.lfilter([0.6], [1, -0.8], rng.standard_normal((3, locations, len(rows), len(TIMES_MS))))
        measured = true @ own[:, None] + vectors * np.sqrt(values.clip(0)) @ slow
        simulated = replace(model, simulated=True)
        participants.append(
            Participant(f"S{number + 1}", simulated, shown, weights, CONTRASTS, TIMES_MS, measured)
        )
    return participants


def rebuilt_cost(
    one: Participant, arrivals: np.ndarray, prior: patch_search.Prior, shifts_mm: np.ndarray
) -> float:
    """The search's cost the plain way: move the weights, and build the forward matrix and the inverse
    anew.
    """
    locations, vertices = np.nonzero(one.weights)
    cells, shares = patch_search.corners(
        shifts_mm[locations, patch_search.patch_numbers(one.model)[vertices]]
    )
    count, columns = len(one.model.area), 3 * locations + one.model.area[vertices] - 1
    places = columns[:, None] * count + arrivals[cells, vertices[:, None]]
    moved = np.bincount(
        places.ravel(),
        (shares * one.weights[locations, vertices, None]).ravel(),
        3 * len(one.weights) * count,
    )
    forward = (moved.reshape(-1, count) @ one.model.gain.T).reshape(len(one.weights), 3, -1).swapaxes(1, 2)
    sources = estimate(forward, one.data[-1], 0.1)
    return (
        prior.weight * prior.error(sources)
        + (1 - prior.weight) * residual_error(forward, one.data[-1], sources).mean()
    )


def both_searches(one: Participant, steps: int) -> list[tuple[np.ndarray, float]]:
    """The shifts that ours and the plain search find, with the seconds that each takes, its set-up
    included.
    """
    one = replace(one, model=replace(one.model, gain=one.model.gain.astype(float)))
    prior, found = patch_search.Prior(planted()[-1], (TIMES_MS >= 0) & (TIMES_MS <= 170), 0.8), []
    for plain in (False, True):
        started = time.perf_counter()
        if plain:
            cost = partial(rebuilt_cost, one, patch_search.destinations(one.model.flat_mm), prior)
        else:
            cost = partial(
                patch_search.DisplacedPatches(one.model, one.weights, one.data[-1], 0.1).cost, prior=prior
            )
        shifts = patch_search.greedy_walk(cost, len(one.sectors), steps, np.random.default_rng(0))
        found.append((shifts, time.perf_counter() - started))
    return found


def main(data: Path) -> None:
    mne.set_log_level("error")
    with TemporaryDirectory() as folder:
        settings = load_settings("dartboard", values=anatomy(data, Path(folder)))
        model = source_model(settings.sources)
    participants = simulate(model, data, 36, 0)
    for name, solution in run_study(participants, settings.sources, 0).items():
        latency_ms, amplitude = solution.peaks(TIMES_MS).value[:, :, :3]
        errors = (latency_ms - PEAKS_MS.T).round(1).tolist()
        print(
            f"36 locations, {name}: latency errors {errors} ms; at 95% {(amplitude[-1] * 1e9).round(1)} of "
            f"{PEAKS_NAM[:, -1]} nAm"
        )
    print(
        "4 locations, 5 studies | waveform error | spread | the late participant's delay in V1, V2, V3 (ms)"
    )
    studies = [run_study(simulate(model, data, 4, seed, LATE_MS), settings.sources, 0) for seed in range(5)]
    for name in studies[0]:
        sources, truth = np.array([study[name].sources[:, -1] for study in studies]), planted()[-1]
        size, usual = np.sqrt(np.mean(truth**2)), sources[:, :7]
        error, spread = np.sqrt(np.mean((usual - truth) ** 2)), np.sqrt(usual.var(axis=1, ddof=1).mean())
        late = (
            np.array([[largest_peak(-wave, TIMES_MS)[0] for wave in own] for own in sources[:, 7]])
            - PEAKS_MS[:, -1]
        )
        print(
            f"{name} | {error / size:.0%} | {spread / size:.0%} | {np.median(late, axis=0).round(1)} of "
            f"{LATE_MS}"
        )
    (ours, our_s), (plain, plain_s) = both_searches(participants[0], 1000)
    print(
        f"1000 steps: {our_s:.1f} s against {plain_s:.0f} s, {plain_s / our_s:.0f} times faster; same "
        f"shifts: {np.array_equal(ours, plain)}"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
