"""How often shuffled labels are confirmed, how soon a preference is, and how well places are told apart.

Real noise and the real responses need ../shared/data.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from planted import DATA, RATE_HZ, REAL, TIMES_MS, available, continuous_noise, epochs_of, noise_epochs, plant

from vepscope.acquisition.simulation.output import write_recording
from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.core.settings.file import load_settings
from vepscope.methods.onset.label_bets import Ar1Residuals, LabelEProcess
from vepscope.methods.onset.scoring import TrialScorer
from vepscope.methods.signal.broadband import Broadband
from vepscope.offline.analysis import analyse
from vepscope.online.results.receptive_field import field_response
from vepscope.online.results.snapshot import Results
from vepscope.online.statistics.types.comparisons import Comparison
from vepscope.stimulus.plan import make_plan

ALPHA = 0.02
TRIALS = 400
QUICK = ["phase.enabled=false", "onset.resamples=200"]
PREFERENCE = 0.7 * np.exp(-0.5 * ((TIMES_MS - 170) / 20) ** 2)


def labels(order: str, conditions: int, trials: int, rng: np.random.Generator) -> np.ndarray:
    """Return whether each trial is of the first condition. A `block` holds each condition once."""
    if order == "blocks":
        return np.concatenate([rng.permutation(conditions) for _ in range(trials)])[:trials] == 0
    return rng.permutation(trials) % conditions == 0


def compared(epochs: np.ndarray, in_first: np.ndarray) -> LabelEProcess:
    """Return the bets on the labels of (trials, channels, TIMES_MS)."""
    scorer = TrialScorer(TIMES_MS, power=False)
    evidence = LabelEProcess(np.ones(epochs.shape[1], bool), 1 / ALPHA)
    used = np.ones(epochs.shape[1], bool)
    residuals = Ar1Residuals()
    sides = iter(in_first.tolist())
    for epoch in epochs:
        for scores in scorer.add(epoch, used):
            evidence.add(residuals.of(scorer.standardised(scores), used), used, next(sides))
    return evidence


def hard_epochs(kind: str, channels: int, rng: np.random.Generator) -> np.ndarray:
    """Return trials 116 ms apart, in skewed and drifting noise, with a response that fades over the run."""
    starts = 29 * np.arange(TRIALS)
    values = continuous_noise(kind, starts[-1] / RATE_HZ + 1, channels, rng).clip(-6, 6)
    values = np.exp(values / 2)
    values = values / values.std(axis=0) + np.cumsum(rng.normal(0, 0.02, values.shape), axis=0)
    for number, start in enumerate(starts):
        size = 3 - 2 * number / TRIALS
        plant(values, (start + np.array([75])) / RATE_HZ, lambda ms, size=size: size * _bump(ms))
    return epochs_of(values[starts[:, None] + np.arange(len(TIMES_MS))].swapaxes(1, 2))


def falsely_confirmed(kind: str, order: str, conditions: int, channels: int) -> np.ndarray:
    """Return for each channel whether it is ever confirmed under labels that mean nothing."""
    rng = np.random.default_rng([len(kind), len(order), conditions])
    found = [
        compared(hard_epochs(kind, 50, rng), labels(order, conditions, TRIALS, rng)).confirmed_at > 0
        for _ in range(channels // 50)
    ]
    return np.concatenate(found)


def found_share(kind: str, conditions: int, heads: int) -> float:
    """Return the share of selective contacts that are named after 200 trials. They are 10 among 50.

    The SD is that of the contact's single trials when the difference peaks, as in the effect size.
    """
    rng = np.random.default_rng([len(kind), conditions])
    found = []
    for _ in range(heads):
        in_first = labels("trials", conditions, 200, rng)
        epochs = noise_epochs(kind, 200, 50, rng) + _bump(TIMES_MS)
        epochs[in_first, :10] += PREFERENCE * epochs[:, :10, PREFERENCE.argmax(), None].std(axis=0)
        evidence = compared(epochs, in_first)
        found.append(evidence.discoveries(evidence.log_evidence)[0][:10])
    return float(np.mean(found))


def broadband_rise_ms(gain_db: float) -> float:
    """Return when the broadband of a burst that starts at once, at 100 ms, reaches a third of its size."""
    padded_ms = np.arange(-400, 401.0)
    times_ms = padded_ms[100:-100]
    noise = np.random.default_rng(0).standard_normal((4000, len(padded_ms)), np.float32)
    noise[:, padded_ms >= 100] *= 10 ** (gain_db / 20)
    mean = np.asarray(Broadband(padded_ms, times_ms, (60,))(noise)).mean(axis=0)
    return float(times_ms[np.argmax(mean >= mean.max() / 3)])


def places(paradigm: str, seed: int, *overrides: str) -> tuple[Results, list[dict]]:
    """Return the analysis of a simulated patient with ECoG, and the truth about each contact."""
    simulation = ["simulation.sensors=ecog", "simulation.rate_hz=250", "stimulus.rest_s=0", f"seed={seed}"]
    settings = load_settings(
        paradigm, [*QUICK, *simulation, "gamma.enabled=false", "band.high_hz=50", *overrides]
    )
    patient = SimulatedPatient(settings)
    with TemporaryDirectory() as folder:
        write_recording(patient, make_plan(settings), path := Path(folder) / "places.xdf")
        return analyse([path], settings), patient.truth()["contacts"]


def field_errors(results: Results, contacts: list[dict]) -> np.ndarray:
    """Return how many patches lie between each responder's centre and its planted one, the last included.

    That is the larger of the steps around the ring and across the rings, from nearest patch to nearest patch.
    """
    field = field_response(results, "erp")
    assert field
    patches = np.array([_place(each.eccentricity_deg, each.angle_deg) for each in field.sectors])
    per_ring = sum(each.inner_deg == field.sectors[0].inner_deg for each in field.sectors)
    errors = []
    for at in np.flatnonzero(results.responses["erp", "all"].responding):
        planted = _place(contacts[at]["field_eccentricity_deg"], contacts[at]["field_angle_deg"])
        nearest = [np.abs(patches - each).argmin() for each in (planted, complex(*field.centres_deg[at]))]
        rings, wedges = np.divmod(nearest, per_ring)
        errors.append(max(np.ptp(rings), min(np.ptp(wedges), per_ring - np.ptp(wedges))))
    return np.array(errors)


def silent_confirmed(results: Results, contacts: list[dict]) -> np.ndarray:
    """Return for each place and each silent contact whether it was ever confirmed."""
    silent = [contact["onset_ms"] is None for contact in contacts]
    return np.array([found.differing.confirmed_at[silent] > 0 for found in results.contrasts.values()])


def faces_against_houses() -> dict[str, int]:
    """Return the trial at which each channel of n170 was confirmed to tell them apart by 300 ms, or 0."""
    settings = load_settings(None, [*QUICK, "gamma.enabled=false", "epoch.end_ms=300"])
    results = analyse(sorted(DATA.glob("n170/*.csv")), settings)
    confirmed_at = results.contrasts["erp", Comparison("2", "rest")].differing.confirmed_at
    return dict(zip(results.layout.names, confirmed_at.tolist(), strict=True))


def _bump(times_ms: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * ((times_ms - 120) / 25) ** 2).astype(np.float32)


def _place(eccentricity_deg: float, angle_deg: float) -> complex:
    return eccentricity_deg * np.exp(1j * np.radians(angle_deg))


def main() -> None:
    for kind in available(("pink", *REAL)):
        for order, conditions in (("trials", 2), ("trials", 4), ("blocks", 2), ("blocks", 3), ("blocks", 16)):
            share = falsely_confirmed(kind, order, conditions, 2000).mean()
            print(
                f"{kind}, {conditions} conditions in shuffled {order}: {share:.1%} ever confirmed", flush=True
            )
        print(f"{kind}: of 2, 3 and 4 conditions, {[found_share(kind, n, 30) for n in (2, 3, 4)]} are found")
    print("A burst at 100 ms rises at", {gain_db: broadband_rise_ms(gain_db) for gain_db in (3, 10, 20)})
    for paradigm, own in (("dartboard", ("stimulus.blocks=2", "stimulus.contrasts=[95]")), ("octants", ())):
        runs = [places(paradigm, seed, *own) for seed in range(3)]
        errors = np.concatenate([field_errors(*run) for run in runs])
        false = np.concatenate([silent_confirmed(*run).ravel() for run in runs])
        planted = np.array([contact["onset_ms"] is not None for _, contacts in runs for contact in contacts])
        named = np.concatenate([results.responses["erp", "all"].responding for results, _ in runs])
        print(
            f"{paradigm}: {named[planted].sum()} of {planted.sum()} responders and "
            f"{named[~planted].sum()} of "
            f"{(~planted).sum()} silent contacts are named; {false.mean():.1%} of {len(false)} silent pairs "
            f"are ever confirmed; centres by their error in patches: {np.bincount(errors)}"
        )
    if DATA.is_dir():
        print("n170:", faces_against_houses())


if __name__ == "__main__":
    main()
