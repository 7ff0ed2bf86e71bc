"""`group` on simulated participants who differ in rate, window, channels and conditions."""

import json
import shutil

import mne
import numpy as np
import pytest
from scipy import stats
from support.recordings import add_at, amplifier, as_options, noise, records

from vepscope import offline
from vepscope.acquisition.importing.opening import write_records
from vepscope.core.text.result_tables import read_table, write_table

QUICK = {
    "gamma.enabled": False,
    "phase.enabled": False,
    "onset.enabled": False,
    "line.hz": 0,
    "epoch.end_ms": 400,
    "analysis.methods": [],
    "components": {"P1": {"sign": "positive", "from_ms": 100, "to_ms": 200}},
}
FACE_UV = np.array([8, 9, 10, 10, 11, 12, 10.0])
HOUSE_UV = 4.0


def bump(t):
    return np.exp(-(((t - 0.15) / 0.03) ** 2))


def save(folder, name, header, values, markers, settings):
    write_records(records(header, values, markers), folder / f"{name}.xdf")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("vepscope.offline.report.page.rendered", lambda plots, *_: ((n, b"") for n in plots))
        offline.analyze(folder / f"{name}.xdf", settings=QUICK | settings).save(folder / name)
    return folder / name


def trials(number, labels):
    rng = np.random.default_rng(number)
    times_s = 2 + np.cumsum(rng.uniform(0.8, 0.9, len(labels)))
    return times_s, rng.permutation(labels)


@pytest.fixture(scope="module")
def scalp(tmp_path_factory):
    """Oz responds, and more to faces. P0's Oz is bad and huge, and P6 lacks Fz and has a third condition."""
    folder = tmp_path_factory.mktemp("scalp")
    saved = []
    for number, face_uv in enumerate(FACE_UV):
        rate_hz = (250, 500, 256)[number % 3]
        names = {1: ["Fz", "OZ", "Cz"], 6: ["Cz", "Oz"]}.get(number, ["Oz", "Cz", "Fz"])
        times_s, labels = trials(number, ["face", "house"] * 24 + ["car"] * 4 * (number == 6))
        values = noise(50, rate_hz, len(names), number, 1.0)
        at_oz = np.array([name.lower() == "oz" for name in names]) * (-5 if number == 0 else 1)
        for label, size in (("face", face_uv), ("house", HOUSE_UV)):
            add_at(values, rate_hz, times_s[labels == label], lambda t, a=size * at_oz: a * bump(t))
        settings = {0: {"channels.bad": ["Oz"]}, 2: {"epoch.end_ms": 300}}.get(number, {})
        markers = list(zip(times_s.tolist(), labels.tolist(), strict=True))
        saved.append(save(folder, f"P{number}", amplifier(names, rate_hz), values, markers, settings))
    return saved


@pytest.fixture(scope="module")
def implanted(tmp_path_factory):
    """Each area has two contacts of opposite polarity. Only in the fusiform are the rare faces larger."""
    folder = tmp_path_factory.mktemp("implanted")
    saved = []
    for number in range(6):
        names = [f"{'AB'[number % 2]}{at}" for at in range(1, 5)]
        areas = np.roll(["fusiform", "fusiform", "lingual", "lingual"], 2 * number)
        places = [
            (name, 30, -60 + 10 * at, -10, area)
            for at, (name, area) in enumerate(zip(names, areas.tolist(), strict=True))
        ]
        write_table(folder / f"P{number}.tsv", ["name", "x", "y", "z", "area"], places)
        times_s, labels = trials(number, ["face"] * 12 + ["house"] * 36)
        values = noise(48, 500, 4, number, 5.0)
        sizes = 30 * np.array([1, -1, 1, -1])
        add_at(values, 500, times_s, lambda t, a=sizes: a * bump(t))
        more = sizes * (areas == "fusiform")
        add_at(values, 500, times_s[labels == "face"], lambda t, a=more: a * bump(t))
        rng = np.random.default_rng(number)
        add_at(
            values,
            500,
            times_s,
            lambda t, r=rng, a=areas == "lingual": 15 * a * bump(t - 0.1) * r.standard_normal((len(t), 4)),
        )
        settings = {"channels.electrodes": str(folder / f"P{number}.tsv"), "broadband.enabled": True}
        markers = list(zip(times_s.tolist(), labels.tolist(), strict=True))
        saved.append(save(folder, f"P{number}", amplifier(names, 500, "ECoG"), values, markers, settings))
    return saved


@pytest.fixture
def table(tmp_path):
    def rows(name, **wanted):
        every = read_table(tmp_path / "group-results" / f"{name}.tsv")
        return [row for row in every if wanted.items() <= row.items()]

    return rows


def grand_average(tmp_path, name="grand-average"):
    evokeds = mne.read_evokeds(tmp_path / "group-results" / f"{name}-ave.fif", verbose="error")
    return {each.comment: each for each in evokeds}


def test_a_scalp_study_finds_what_was_planted_and_nothing_else(scalp, command, table, tmp_path):
    said = command("group", *scalp)
    evokeds = grand_average(tmp_path)
    assert {name: each.nave for name, each in evokeds.items()} == {"all": 7, "car": 1, "face": 7, "house": 7}
    face = evokeds["face"]
    assert face.info["sfreq"] == pytest.approx(250) and face.times[-1] == pytest.approx(0.3, abs=0.005)
    assert sorted(face.ch_names) == ["Cz", "Fz", "Oz"]
    oz = face.get_data("Oz")[0]
    np.testing.assert_allclose(1e6 * oz, FACE_UV[1:].mean() * bump(face.times), atol=0.4)

    (cluster,) = table("contrasts", significant="1")
    assert [cluster[key] for key in ("condition", "against", "channel")] == ["face", "house", "Oz"]
    assert (cluster["n_participants"], float(cluster["p"])) == ("6", 1 / 32)
    assert float(cluster["peak"]) == pytest.approx(FACE_UV[1:].mean() - HOUSE_UV, abs=0.4)
    assert {row["channel"] for row in table("responses", significant="1")} == {"Oz"}
    assert "The ERP differs between face and house within 300 ms at Oz." in said
    assert "no trials of car" in said and "where the epochs of P2 end" in said and "Not run" not in said

    results = tmp_path / "group-results"
    page = (results / "report.html").read_text(encoding="utf-8")
    findings = json.loads((results / "study.json").read_text(encoding="utf-8"))["findings"]
    assert len(findings) == page.count('<section class="answer') == page.count('alt="finding-') == 4
    assert all(text in said for text in findings) and "standard error" not in page


def test_components_and_their_differences_equal_scipys(scalp, command, table, undrawn):
    command("group", *scalp)
    own = [row for folder in scalp[1:] for row in read_table(folder / "components.tsv")]
    face, house = (
        [
            float(row["mean_amplitude"])
            for row in own
            if (row["channel"].lower(), row["condition"]) == ("oz", name)
        ]
        for name in ("face", "house")
    )
    wanted = {"channel": "Oz", "component": "P1", "measure": "mean_amplitude", "condition": "face"}
    assert [float(row["value"]) for row in table("measures", **wanted)] == pytest.approx(face)
    for name, peer in (
        ("components", stats.ttest_1samp(face, 0)),
        ("component-differences", stats.ttest_rel(face, house)),
    ):
        (row,) = table(name, **wanted)
        assert (float(row["low"]), float(row["high"])) == pytest.approx(peer.confidence_interval(), abs=1e-5)
    assert float(row["p"]) == pytest.approx(peer.pvalue, rel=1e-3) and row["significant"] == "1"
    (latency,) = table("components", **wanted | {"measure": "latency"})
    assert float(latency["mean"]) == pytest.approx(150, abs=3)


def test_a_delay_at_the_named_channel_is_not_lost_among_the_others(command, tmp_path, undrawn):
    quick = as_options(
        "simulation.rate_hz=250", "stimulus.blocks=1", "stimulus.rest_s=0", "onset.enabled=false"
    )
    for seed in range(4):
        delay = as_options(f"simulation.left_eye_delay_ms={18 + seed}", "stimulus.check_sizes_arcmin=60")
        command("simulate", f"p{seed}.xdf", "--config", "reversal", "--seed", seed, *quick, *delay)
    said = command("group", *sorted(tmp_path.glob("p?.xdf")), "--config", "reversal", "--jobs", 1, *quick)
    said = " ".join(said.split())
    assert "Simulated data" in said and "By condition it peaks at 12" in said
    assert "P100's peak latency differs at Oz: left/check60 less right/check60 is" in said


def test_the_long_table_has_one_value_for_each_key(scalp, command, table, undrawn):
    command("group", *scalp)
    rows = table("measures")
    keys = [tuple(row.values())[: list(row).index("value")] for row in rows]
    assert len(set(keys)) == len(keys) and not table("measures", participant="P0", channel="Oz")
    (row,) = table("measures", participant="P5", channel="Oz", condition="face", from_ms="150")
    planted_uv = FACE_UV[5] * bump(np.linspace(0.152, 0.196, 12)).mean()
    assert float(row["value"]) == pytest.approx(planted_uv, abs=0.3)
    assert (row["measure"], row["unit"], row["n_trials"]) == ("window_mean", "µV", "24")


def test_five_are_described_and_said_to_be_too_few(scalp, command, table, undrawn):
    said = command("group", *scalp[1:6], *as_options('contrasts.pairs=[["house", "face"], ["cat", "dog"]]'))
    assert "No test of whole waveforms can succeed for house against face: it takes 6 participants" in said
    assert "averaged but not tested" in said and "No markers fit cat against dog" in said
    assert {row["p"] for row in table("contrasts") + table("responses")} == {"n/a"}


def test_contacts_of_opposite_polarity_do_not_cancel(implanted, command, table, tmp_path, undrawn):
    said = command("group", *implanted)
    sizes = grand_average(tmp_path, "grand-average-size")
    peaks = {
        name: 1e6 * each.get_data(["fusiform", "lingual"], tmin=0.148, tmax=0.154).mean(axis=1)
        for name, each in sizes.items()
    }
    assert peaks["face"] == pytest.approx([60, 30], abs=2) and peaks["house"] == pytest.approx(
        [30, 30], abs=2
    )
    differing = {(row["area"], row["signal"]) for row in table("contrasts", significant="1")}
    assert differing == {("fusiform", "erp_size"), ("all contacts", "erp_size")}
    assert "lingual" in {row["area"] for row in table("responses", significant="1", signal="broadband")}
    assert "The ERP's size differs between face and house within 400 ms in fusiform" in said

    # Only the contact with the component's polarity counts, and a peak among few trials is not tested.
    wanted = {"area": "fusiform", "component": "P1", "condition": "face"}
    assert {row["n_channels"] for row in table("measures", **wanted)} == {"1"}
    verdicts = {row["measure"]: row["significant"] for row in table("component-differences", **wanted)}
    assert verdicts == {"latency": "n/a", "amplitude": "n/a", "mean_amplitude": "1"}


def test_sensors_and_contacts_are_pooled_apart(scalp, implanted, command, tmp_path, undrawn):
    command("group", *scalp[1:3], *implanted[:3])
    assert grand_average(tmp_path)["all"].nave == 2
    assert grand_average(tmp_path, "grand-average-size")["all"].nave == 3


def test_places_that_cancel_when_pooled_are_tested_alone_against_the_blanks(
    command, table, tmp_path, undrawn
):
    for number in range(6):
        times_s, labels = trials(number, ["upper", "lower", "side", "null"] * 10)
        values = noise(40, 250, 2, number, 1.0)
        add_at(values, 250, times_s, lambda t: 20 * bump(t - 0.1))  # what every trial shares
        for label, size in (("upper", -5), ("lower", 5)):
            add_at(values, 250, times_s[labels == label], lambda t, a=size: np.array([a, 0]) * bump(t))
        markers = list(zip(times_s.tolist(), labels.tolist(), strict=True))
        settings = {"onset.design": "places", "components": {}}
        save(tmp_path, f"P{number}", amplifier(["Oz", "Cz"], 250), values, markers, settings)
    said = command("group", *(f"P{number}" for number in range(6)))
    peaks = {
        (row["condition"], row["channel"]): float(row["peak"]) for row in table("responses", significant="1")
    }
    assert peaks == pytest.approx({("upper", "Oz"): -5, ("lower", "Oz"): 5}, abs=0.6)
    assert "departs from the blank trials" in said and "Of 3 places, 2 gave" in said


def test_a_tagged_rate_is_tested_by_its_snr_and_never_by_its_amplitude(scalp, command, table, tmp_path):
    rng = np.random.default_rng(0)
    columns = (
        "condition",
        "channel",
        "signal",
        "rate_hz",
        "amplitude",
        "snr",
        "responds",
        "summed_amplitude",
        "unit",
    )
    ratios = rng.uniform(3, 5, 5)
    for folder, ratio in zip(scalp[2:], ratios.tolist(), strict=True):
        rows = [
            ("all", "Oz", "erp", 6, ratio / 2, ratio, "yes", ratio, "µV"),
            ("all", "Oz", "erp", 7.5, rng.uniform(0.1, 0.11), rng.uniform(0.7, 0.8), "no", 0.2, "µV"),
            ("all", "Oz", "erp", 10, 1, rng.uniform(1.1, 1.15), "no", 1, "µV"),  # the crest of alpha
        ]
        write_table(shutil.copytree(folder, tmp_path / folder.name) / "tagging.tsv", columns, rows)
    said = command("group", *(folder.name for folder in scalp[2:]), scalp[1])
    (row,) = table("tagging", significant="1")
    peer = stats.ttest_1samp(np.log(ratios), 0, alternative="greater")
    assert (row["rate_hz"], row["measure"]) == ("6", "log10_snr")
    assert float(row["p"]) == pytest.approx(peer.pvalue, rel=1e-3)
    (row,) = table("tagging", rate_hz="6", measure="amplitude")
    assert float(row["mean"]) == pytest.approx(ratios.mean() / 2, abs=1e-5) and row["p"] == "n/a"
    assert (
        "6 Hz stands above the noise in the ERP at Oz" in said
        and "participants: 7.5 and 10 Hz in the ERP" in said
    )
    assert "No tagged rate was measured in P1" in said


def test_components_of_another_window_are_named_and_not_pooled(scalp, command, table, tmp_path, undrawn):
    settings = shutil.copytree(scalp[3], tmp_path / "other") / "settings.toml"
    text = settings.read_text(encoding="utf-8")
    settings.write_text(text.replace("to_ms = 200", "to_ms = 250"), encoding="utf-8")
    assert "components of other are not pooled" in command("group", scalp[1], "other")
    assert {row["n_participants"] for row in table("components")} == {"1"}


def test_a_study_of_nobody_ends_with_the_causes(scalp, command, tmp_path):
    (shutil.copytree(scalp[1], tmp_path / "lacking") / "evoked-ave.fif").unlink()
    (shutil.copytree(scalp[1], tmp_path / "damaged") / "onsets.tsv").write_text("", encoding="utf-8")
    said = command("group", "lacking", "damaged", status=2)
    assert "No participant could be pooled" in said and "lack evoked-ave.fif. Give its recording" in said
    assert "damaged is not pooled" in said and not (tmp_path / "group-results" / "report.html").exists()


def test_six_real_oddball_runs_differ_where_their_trials_do(data, command, table, undrawn):
    options = as_options("onset.enabled=false", "phase.enabled=false", "gamma.enabled=false")
    command("group", *sorted((data / "oddball").glob("*.csv")), "--jobs", 1, *options)
    assert {row["channel"] for row in table("contrasts", significant="1")} == {"TP9", "TP10"}
    row = table("contrasts", channel="TP9", condition="2", against="1")[0]
    assert (float(row["peak"]), float(row["peak_ms"])) == (
        pytest.approx(-4.5, abs=0.3),
        pytest.approx(316, abs=5),
    )
