"""How much sooner multifocal frames name a contact and its patch than the dartboard does: `multifocal.py`.

The responses are simulated, and the noise is real ECoG's.
The dartboard has a single contrast, which favours it.
"""

import numpy as np
import planted

from vepscope.core.settings.file import load_settings
from vepscope.core.visual_field import patches_of, sector_label, sectors
from vepscope.online.results.responders import responders
from vepscope.stimulus.plan import make_plan

SIZE = 1.5
"""The response to the best patch alone, in SDs of the noise."""
N_CONTACTS = 40
LOOK_EVERY_S = 5
CORTICES = {"linear": (1, 0), "compressive": (0.5, 0), "suppressing by 5%": (0.5, 0.05)}
CORTICES |= {"suppressing by 10%": (0.5, 0.1), "suppressing by 20%": (0.5, 0.2)}


def seconds_to_name(
    paradigm: str,
    cortex: tuple[float, float],
    longest_s: float,
    seed: int,
    width: float = 0.2,
    size: float = SIZE,
) -> np.ndarray:
    """Return when each contact responds and its own patch is confirmed for it, or infinity.

    A contact's field is centred on a patch, and its SD is `width` times the eccentricity. The `cortex` sums
    patches with an exponent, and each further patch suppresses it by a share.
    """
    exponent, suppression = cortex
    rng = np.random.default_rng(seed)
    length = ["stimulus.blocks=1", f"stimulus.trials_per_block={round((longest_s - 2) / 0.117)}"]
    settings = load_settings(paradigm, [*length, "stimulus.contrasts=[95]", f"seed={seed}"])
    places = sectors(settings.stimulus)
    centres = np.array([each.middle_deg for each in places])
    own = rng.integers(len(places), size=N_CONTACTS)
    gains = np.exp(-0.5 * (np.abs(centres[:, None] - centres[own]) / (width * np.abs(centres[own]))) ** 2)

    values = planted.continuous_noise("real ECoG", longest_s, N_CONTACTS, rng)
    markers = [(1 + 0.117 * at, trial.label) for at, trial in enumerate(make_plan(settings).trials)]
    for time_s, marker in markers:
        labels = patches_of(marker) or [sector_label(marker)]
        shown = np.array([each.label in labels for each in places])
        sizes = size * (gains[shown] ** (1 / exponent)).sum(axis=0) ** exponent
        sizes *= (1 - suppression) ** max(0, shown.sum() - 1)
        planted.plant(
            values, np.array([time_s]), lambda ms, sizes=sizes: sizes * planted.response(ms, 50, 40)
        )

    names = [f"G{number}" for number in range(1, N_CONTACTS + 1)]
    looks_s = np.arange(LOOK_EVERY_S, longest_s + 1, LOOK_EVERY_S)
    stops = np.round(looks_s * planted.RATE_HZ).astype(int).tolist()
    overrides = (
        "epoch.start_ms=-100",
        f"onset.design={'multifocal' if paradigm == 'multifocal' else 'places'}",
    )
    named_s = np.full(N_CONTACTS, np.inf)
    for look_s, results in zip(
        looks_s, planted.looked_at(10 * values, names, markers, stops, *overrides), strict=True
    ):
        courses = {sector_label(name): course for (_, name), course in results.found["evidence"].items()}
        peaks = [
            courses[places[at].label][:, n].max() if places[at].label in courses else 0
            for n, at in enumerate(own)
        ]
        found = responders(results, ("erp", "all")) & (np.array(peaks) >= -np.log(settings.onset.alpha))
        named_s[found] = named_s[found].clip(max=look_s)
        if np.isfinite(named_s).mean() >= 0.95:
            break
    return named_s


def falsely_confirmed(kind: str, n_contacts: int, length_s: float) -> np.ndarray:
    """Return whether each contact is ever confirmed to respond to any place, in noise alone."""
    settings = load_settings(
        "multifocal", ["stimulus.blocks=1", f"stimulus.trials_per_block={int(8 * length_s)}"]
    )
    markers = [(1 + 0.117 * at, trial.label) for at, trial in enumerate(make_plan(settings).trials)]
    values = planted.continuous_noise(kind, length_s, n_contacts, np.random.default_rng(0))
    names = [f"G{number}" for number in range(1, n_contacts + 1)]
    overrides = ("epoch.start_ms=-100", "onset.design=multifocal")
    (results,) = planted.looked_at(10 * values, names, markers, [len(values)], *overrides)
    return results.found["evidence"]["erp", "all"].max(axis=0) >= -np.log(settings.onset.alpha)


def main() -> None:
    for kind in planted.available(("pink", *planted.REAL)):
        share = falsely_confirmed(kind, 500, 240).mean()
        print(f"{kind}: {share:.1%} of 500 silent contacts are ever confirmed in 4 minutes", flush=True)
    for name, width in (("small fields", 0.2), ("large fields", 0.6)):

        def ninety_percent_s(paradigm: str, cortex: tuple[float, float], width: float = width) -> float:
            each = [seconds_to_name(paradigm, cortex, 900, seed, width) for seed in range(3)]
            return float(np.quantile(each, 0.9, method="higher"))

        alone_s = ninety_percent_s("dartboard", (1, 0))
        print(
            f"{name}: the dartboard names 90% of the contacts and their patch in {alone_s:.0f} s", flush=True
        )
        for kind, cortex in CORTICES.items():
            taken_s = ninety_percent_s("multifocal", cortex)
            print(
                f"{name}, {kind}: multifocal in {taken_s:.0f} s, or {taken_s / alone_s:.2f} of that",
                flush=True,
            )


if __name__ == "__main__":
    main()
