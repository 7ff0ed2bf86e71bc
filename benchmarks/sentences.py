"""How often a verdict that a sentence rests on is false, through the whole engine.

Real noise needs ../shared/data.
"""

import numpy as np
from artifacts import NOISE_UV, marked, names_of, session
from latency import looks
from planted import (
    RATE_HZ,
    REAL,
    TIMES_MS,
    analysed,
    available,
    looked_at,
    noise_epochs,
    plant,
    response,
)

from vepscope.methods.onset.batches import TrialBatches
from vepscope.methods.onset.divergence import measure_divergences
from vepscope.methods.onset.rise import batch_draws

KEY = ("erp", "all")
CONTACTS = (12, 16, 32, 64)
RESPONDING_SHARES = (0.25, 0.5, 0.75, 0.9)


def silent_under_the_average(kind: str, contacts: int, share: float, seed: int = 0) -> np.ndarray:
    """Return whether each silent contact is `yes` at each look of 200 trials, as (looks, contacts).

    The responses have one sign, so that their mirror image is as large as it can be.
    """
    values, times_s, rng = session(kind, contacts, seed, 200)
    count = min(round(share * contacts), contacts - 1)
    sizes_uv = NOISE_UV * 0.6 * 10 ** rng.random(count)
    starts_ms = rng.uniform(50, 110, count)
    plant(values[:, :count], times_s, lambda since_ms: sizes_uv * response(since_ms, starts_ms, 60))
    stops = [round((times_s[each - 1] + 0.7) * RATE_HZ) for each in looks(200)[::3]]
    watched = looked_at(values, names_of(contacts), marked(times_s), stops, "reference.kind=average")
    return np.array([each.responses[KEY].responding[count:] for each in watched if each.responses])


def confirmed_at(kind: str, size_sd: float, conditions: int, end_ms: int, channels: int) -> np.ndarray:
    """Return the trial of 400 at which a bump in every condition is confirmed in any, or infinity."""
    found = []
    for seed in range(channels // 10):
        values, times_s, rng = session(kind, 10, seed, 400)
        plant(values, times_s, lambda ms: size_sd * NOISE_UV * np.exp(-0.5 * ((ms - 120) / 20) ** 2))
        markers = [(time_s, f"kind{rng.integers(conditions)}") for time_s in times_s.tolist()]
        results = analysed(values, names_of(10), markers, f"epoch.end_ms={end_ms}")
        found += results.responses[KEY].confirmed_at.tolist()
    return np.where(found, found, np.inf)


def false_preferences(kind: str, channels: int, trials: int = 300) -> float:
    """Return the share of channels on which one of two equal waves is ever called the larger.

    The waves are 1 to 5 SD large, and half are opposite and half 10 to 40 ms apart.
    """
    rng = np.random.default_rng([len(kind), 7])
    sizes = 5 ** rng.random((channels, 1))
    opposite = np.arange(channels)[:, None] % 2 == 0
    wave = response(TIMES_MS, 50, 40)
    other = np.where(opposite, -wave, response(TIMES_MS, 50 + rng.uniform(10, 40, (channels, 1)), 40))
    sets = [noise_epochs(kind, trials, channels, rng) + np.float32(sizes * each) for each in (wave, other)]
    ever = np.zeros(channels, bool)
    for count in looks(trials)[::3]:
        used = np.ones((count, channels), bool)
        first, second = (TrialBatches.of(each[:count], used, TIMES_MS) for each in sets)
        ever |= measure_divergences(first, second, None, batch_draws(count, rng)).larger != 0
    return float(ever.mean())


def main() -> None:
    for kind in available(("pink", *REAL)):
        shares = {
            (contacts, share): np.concatenate(
                [silent_under_the_average(kind, contacts, share, seed).ravel() for seed in range(5)]
            ).mean()
            for contacts in CONTACTS
            for share in RESPONDING_SHARES
        }
        worst = max(shares, key=shares.__getitem__)
        print(
            f"{kind}: silent contacts are `yes` in {np.mean(list(shares.values())):.1%} of the looks, and "
            f"at worst in {shares[worst]:.1%}, with {worst[1]:.0%} of {worst[0]} responding"
        )
        print(f"{kind}: a false preference on {false_preferences(kind, 400):.1%}", flush=True)
        silent = np.isfinite(confirmed_at(kind, 0, 4, 800, 1000)).mean()
        print(f"{kind}: {silent:.1%} of silent channels are ever confirmed in any of 4 conditions, to 800 ms")
        for conditions, end_ms in ((1, 300), (1, 800), (4, 800)):
            median = np.median(confirmed_at(kind, 0.3, conditions, end_ms, 500))
            print(f"{kind}, {conditions} conditions, to {end_ms} ms: {median:g} trials", flush=True)


if __name__ == "__main__":
    main()
