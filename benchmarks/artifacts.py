"""What the shared reference, spiking contacts, large responses and blinks do, through the whole engine.

Real noise needs ../shared/data.
"""

import numpy as np
from planted import REAL, analysed, available, continuous_noise, plant, response

from vepscope.acquisition.simulation.artifacts import blink, spike
from vepscope.online.results.responders import responders

NOISE_UV = 20.0
TRIALS = 100


def session(
    kind: str, channels: int, seed: int, trials: int = TRIALS
) -> tuple[np.ndarray, np.ndarray, np.random.Generator]:
    """Return noise of which a tenth is shared, as (samples, channels), and the times of its stimuli."""
    rng = np.random.default_rng([len(kind), seed])
    times_s = 2 + np.cumsum(rng.uniform(0.8, 1.2, trials))
    noise = continuous_noise(kind, times_s[-1] + 2, channels + 1, rng)
    return NOISE_UV * (0.95 * noise[:, 1:] + 0.31 * noise[:, :1]), times_s, rng


def names_of(channels: int) -> list[str]:
    return [f"ch{number + 1}" for number in range(channels)]


def marked(times_s: np.ndarray) -> list[tuple[float, str]]:
    return [(time_s, "picture") for time_s in times_s.tolist()]


def eight_among_64(kind: str, seed: int, trials: int = 200) -> tuple[int, int, int]:
    """Return how many of the 8 and of the others are `yes` under the average, and how many `reference`."""
    values, times_s, rng = session(kind, 64, seed, trials)
    sizes_uv = NOISE_UV * rng.uniform(1.5, 6, 8)
    starts_ms = rng.uniform(50, 110, 8)
    plant(values[:, :8], times_s, lambda since_ms: sizes_uv * response(since_ms, starts_ms, 60))
    found = analysed(values, names_of(64), marked(times_s), "reference.kind=average").responses["erp", "all"]
    return int(found.responding[:8].sum()), int(found.responding[8:].sum()), int(found.by_reference.sum())


def beside_spikes(kind: str, seed: int, *overrides: str) -> tuple[np.ndarray, np.ndarray]:
    """Three of 32 contacts spike 30 times a minute. Return the trials that they keep, and the others."""
    values, times_s, rng = session(kind, 32, seed)
    for contact in range(3):
        spikes_s = rng.uniform(0, times_s[-1], round(times_s[-1] / 2))
        plant(
            values[:, contact : contact + 1],
            spikes_s,
            lambda since_ms: -30 * NOISE_UV * spike(since_ms / 1e3),
        )
    results = analysed(values, names_of(32), marked(times_s), "reference.kind=average", *overrides)
    counts = results.erps["all"].counts
    return counts[:3], counts[3:]


def selective_contact(
    kind: str, seed: int, size_sd: float, *, labelled: bool, trials: int = 192
) -> tuple[float, float]:
    """One contact answers a quarter of the pictures with a large wave.

    Return the share of all its trials that it keeps, and the share of those with the wave.
    """
    values, times_s, rng = session(kind, 16, seed, trials)
    faces = rng.permutation(trials) < trials / 4
    plant(
        values[:, :1],
        times_s[faces],
        lambda since_ms: size_sd * NOISE_UV * response(since_ms, 90 + rng.normal(0, 5), 50),
    )
    labels = np.where(faces & labelled, "face", "picture").tolist()
    results = analysed(values, names_of(16), list(zip(times_s.tolist(), labels, strict=True)))
    kept = np.array(
        [event.status == "kept" and "ch1" not in event.rejected_channels for event in results.events]
    )
    return float(kept.mean()), float(kept[faces].mean())


def blinking(kind: str, seed: int, share: float, *overrides: str) -> tuple[int, int]:
    """A share of the stimuli start a blink, which reaches all 16 silent contacts and an EOG.

    Return the trials that are kept, and the contacts that respond.
    """
    values, times_s, rng = session(kind, 17, seed, 200)
    blinks_s = times_s[rng.random(len(times_s)) < share]
    spread_uv = np.r_[np.linspace(10, 80, 16), 250]
    plant(
        values,
        blinks_s + rng.uniform(0.1, 0.28, len(blinks_s)),
        lambda since_ms: spread_uv * blink(since_ms / 1e3),
    )
    results = analysed(values, [*names_of(16), "VEOG"], marked(times_s), *overrides)
    return results.n_kept, int(responders(results, ("erp", "all")).sum())


def main() -> None:
    for kind in available(("pink", *REAL)):
        own, others, mirrored = np.array([eight_among_64(kind, seed) for seed in range(20)]).T
        print(
            f"{kind}, 8 among 64: at least {own.min()} of the 8 and at most {others.max()} others; "
            f"{mirrored.mean():.0f} `reference`"
        )
        for scope in ("channel", "trial"):
            kept = [beside_spikes(kind, seed, f"artifacts.scope={scope}") for seed in range(10)]
            spiking, beside = (np.concatenate(each) for each in zip(*kept, strict=True))
            print(
                f"{kind}, scope {scope}: spiking contacts keep {spiking.mean():.0f}%, the others "
                f"{beside.mean():.1f}% (least {beside.min()}%)"
            )
        for size_sd in (10, 30):
            for labelled in (True, False):
                shares = np.array(
                    [selective_contact(kind, seed, size_sd, labelled=labelled) for seed in range(10)]
                )
                print(
                    f"{kind}, {size_sd} SD, {'own marker' if labelled else 'one marker for all'}: the "
                    f"contact keeps {shares[:, 0].mean():.1%} (least {shares[:, 0].min():.1%}), and "
                    f"{shares[:, 1].mean():.1%} of its large trials"
                )
        for share in (0, 0.6):
            kept, found = np.array([blinking(kind, seed, share) for seed in range(10)]).T
            print(
                f"{kind}, blinks after {share:.0%}: {kept.mean():.0f} of 200 trials kept; a responder in "
                f"{(found > 0).sum()} of 10",
                flush=True,
            )


if __name__ == "__main__":
    main()
