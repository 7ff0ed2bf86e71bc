from dataclasses import replace

import mne
import nibabel
import numpy as np
import pytest
import source_study
from scipy import stats
from source_study import TIMES_MS, planted
from support.recordings import as_options, configured, simulated

from vepscope.acquisition.simulation.meg import PEAKS_MS, PEAKS_NAM
from vepscope.acquisition.simulation.output import write_truth
from vepscope.core.errors import InputError
from vepscope.core.settings.file import load_settings
from vepscope.core.source_model import SourceModel, read_source_model
from vepscope.core.text.result_tables import read_table, write_table
from vepscope.core.visual_field import Sector, sectors
from vepscope.methods.sources.inverse import crosstalk, estimate, residual_error, robust_group
from vepscope.methods.sources.patch_search import neighbourhood_search
from vepscope.methods.sources.patches import forward_matrix, patch_weights
from vepscope.methods.sources.peaks import bca_p, peak_statistics
from vepscope.offline.sources.chapters import study_chapters
from vepscope.offline.sources.cortex import read_cortex
from vepscope.offline.sources.model import source_model
from vepscope.offline.sources.participant import read_participant
from vepscope.offline.sources.prior import read_prior
from vepscope.offline.sources.study import in_shared_window, run_study
from vepscope.online.results.source_waves import checked_weights, dartboard_conditions, match_sensors


def sources_settings(anatomy, **changes):
    return load_settings(
        "dartboard", values=anatomy | {f"sources.{key}": value for key, value in changes.items()}
    )


@pytest.fixture(scope="module")
def anatomy(data, tmp_path_factory):
    return source_study.anatomy(data, tmp_path_factory.mktemp("anatomy")) | {"sources.subdivide": 1}


@pytest.fixture(scope="module")
def model(anatomy):
    return source_model(sources_settings(anatomy).sources)


@pytest.fixture(scope="module")
def participants(model, data):
    return source_study.simulate(model, data, 36, 0)


def test_table_1_comes_back_from_displaced_patches_on_the_real_cortex(participants):
    solution = run_study(participants, sources_settings({}, search="none").sources, 0)["none"]
    peaks = solution.peaks(TIMES_MS)
    np.testing.assert_allclose(peaks.value[0, :, :3], PEAKS_MS.T, atol=3)
    assert (np.diff(peaks.value[1, :, :3]) < 0).all()
    assert (peaks.low <= peaks.value).all() and (peaks.value <= peaks.high).all() and peaks.p[0, -1, 3] < 0.01


def test_the_prior_cannot_narrow_an_interval_by_drawing_participants_together(model, data):
    three = source_study.simulate(model, data, 4, 0, 15)[-3:]
    solutions = run_study(three, sources_settings({}, steps=300).sources, 0)
    prior, mapped = (solutions[name].peaks(TIMES_MS) for name in ("prior", "none"))
    alone = peak_statistics(solutions["prior"].sources, TIMES_MS)
    assert (alone.p < mapped.p).any() and not (prior.p < mapped.p).any()
    assert (prior.low <= mapped.low).all() and (mapped.high <= prior.high).all()
    np.testing.assert_array_equal(prior.value, alone.value)
    bands = solutions["prior"].band, solutions["none"].band
    assert (bands[0][0] <= bands[1][0]).all() and (bands[1][1] <= bands[0][1]).all()


def test_epochs_of_unlike_length_are_cropped_but_unlike_rates_are_refused(participants):
    first, second = participants[:2]
    settings = sources_settings({}, search="none").sources
    shared = in_shared_window([first.cropped(-50, 350), second.cropped(-100, 250)])
    assert [one.times_ms[[0, -1]].tolist() for one in shared] == [[-50, 250]] * 2
    whole, cropped = (run_study(each, settings, 0)["none"].sources for each in ([first, second], shared))
    np.testing.assert_allclose(cropped, whole[..., (TIMES_MS >= -50) & (TIMES_MS <= 250)], atol=1e-15)
    slower = replace(second, times_ms=second.times_ms[::2], data=second.data[..., ::2])
    with pytest.raises(InputError, match="different rates"):
        run_study(in_shared_window([first, slower]), settings, 0)


def test_one_corrupted_location_hardly_moves_the_group(participants):
    forwards, data = [one.forward for one in participants], [one.data.copy() for one in participants]
    clean, before = robust_group(forwards, data, 0.1)
    worst = int(before.argmax())
    data[worst // 36][:, worst % 36] *= 10
    corrupted, after = robust_group(forwards, data, 0.1)
    assert np.linalg.norm(corrupted - clean) < 0.02 * np.linalg.norm(clean) and after[worst] == 0


def test_the_weights_scale_the_data_and_the_forward_matrix_alike(participants):
    few = participants[:2]
    sources, weights = robust_group([one.forward for one in few], [one.data for one in few], 0.1)
    forward = np.vstack([one.forward for one in few]) * weights[:, None, None]
    data = np.vstack([one.data[0] for one in few]) * weights[:, None, None]
    assert np.ptp(weights) > 0.5
    np.testing.assert_allclose(sources[0], estimate(forward, data, 0.1), atol=1e-15)


def test_a_bca_p_is_the_level_at_which_scipys_interval_ends_at_zero():
    values = np.random.default_rng(0).exponential(size=12) - 0.62
    found = stats.bootstrap((values,), np.mean, n_resamples=20_000, rng=0)
    left_out = (values.sum() - values)[:, None] / 11
    (p,) = bca_p(values.mean(keepdims=True), found.bootstrap_distribution[None], left_out)
    at_p = stats.bootstrap((values,), np.mean, n_resamples=0, bootstrap_result=found, confidence_level=1 - p)
    assert 0.001 < p < 0.5 and np.abs(at_p.confidence_interval).min() < 0.003


def test_an_earlier_session_is_the_prior_of_a_single_participant(model, data, tmp_path):
    one = source_study.simulate(model, data, 4, 0)[0]
    rows = [
        (name, 95, f"V{area}", time_ms, gain * moment * 1e9)
        for name, gain in (("P1", 1), ("P2", 0), ("group", 0))
        for area, wave in enumerate(planted()[-1], 1)
        for time_ms, moment in zip(TIMES_MS.tolist(), wave.tolist(), strict=True)
    ]
    write_table(tmp_path / "sources.tsv", ("participant", "contrast", "area", "time_ms", "moment_nam"), rows)
    prior = read_prior(str(tmp_path), "P1", 71, TIMES_MS)
    np.testing.assert_allclose(prior, planted()[-1], atol=1e-13)
    solutions = run_study([replace(one, prior=prior)], sources_settings({}, steps=400).sources, 0)
    likeness = {
        name: np.corrcoef(each.sources[0, -1].ravel(), prior.ravel())[0, 1]
        for name, each in solutions.items()
    }
    assert likeness["prior"] > max(likeness["none"], likeness["free"])
    with pytest.raises(InputError, match="holds no participant 'P3'"):
        read_prior(str(tmp_path), "P3", 95, TIMES_MS)


def test_the_search_equals_rebuilding_everything_at_each_step(participants):
    (ours, _), (plain, _) = source_study.both_searches(participants[0], 40)
    assert np.abs(ours).max() > 1
    np.testing.assert_array_equal(ours, plain)


def test_searches_lower_the_residual_and_the_prior_the_error(model, data):
    four, settings = source_study.simulate(model, data, 4, 0)[:5], sources_settings({}, steps=400)
    solutions = run_study(four, settings.sources, 0)
    errors = {name: np.linalg.norm(each.sources[:, -1] - planted()[-1]) for name, each in solutions.items()}
    assert errors["prior"] < errors["none"]
    fit = next(
        part
        for part in study_chapters(four, solutions, {}, settings)[1].parts
        if getattr(part, "name", "") == "fit"
    )
    residuals = {name: np.mean([row[2] for row in fit.rows if row[1] == name]) for name in solutions}
    assert max(residuals["free"], residuals["neighbourhood"]) < residuals["none"]


def test_the_neighbourhood_search_finds_a_planted_vertex(participants):
    one = participants[0]
    weights = np.where(one.model.area == 1, one.weights[0], 0)
    forward = one.forward.copy()
    forward[0, :, 0] = weights.sum() * one.model.gain[:, np.argsort(weights)[-3]]
    found = neighbourhood_search(one.model, one.weights, one.forward, forward @ planted()[-1], 0)
    np.testing.assert_allclose(found[0, :, 0], forward[0, :, 0])


def test_the_inverse_residual_and_crosstalk_equal_their_formulas():
    rng = np.random.default_rng(0)
    forward, data = 1e-5 * rng.standard_normal((4, 9, 3)), 1e-12 * rng.standard_normal((4, 9, 6))
    stacked, measured = forward.reshape(36, 3), data.reshape(36, 6)
    inverse = (
        np.linalg.inv(stacked.T @ stacked + np.mean(np.diag(stacked.T @ stacked)) / 10 * np.eye(3))
        @ stacked.T
    )
    np.testing.assert_allclose(sources := estimate(forward, data, 0.1), inverse @ measured)
    np.testing.assert_allclose(
        residual_error(forward, data, sources), (measured - stacked @ sources).var(0) / measured.var(0).max()
    )
    assert crosstalk(forward, 0.1)[0, 2] == pytest.approx(
        (inverse[0] @ stacked[:, 2] / (inverse[0] @ stacked[:, 0])) ** 2
    )


def test_a_receptive_field_sums_to_one_and_spills_across_the_meridian():
    fields = SourceModel(
        (),
        "",
        np.empty(0),
        np.empty(0),
        np.zeros(3),
        np.ones(3, int),
        np.array([45, 90, 200.0]),
        np.full(3, 6.0),
    )
    wedges = [Sector("", 2, 10, first, first + 45) for first in range(0, 360, 45)]
    weights = patch_weights(fields, wedges, (0.66,) * 3, (0.06,) * 3) * 3 / 8
    np.testing.assert_allclose(weights.sum(axis=0), 1, atol=0.01)
    np.testing.assert_allclose(weights[:, 1], [0, 0.5, 0.5, 0, 0, 0, 0, 0], atol=0.01)


def test_a_given_forward_solution_agrees_with_the_bem(anatomy, model, tmp_path):
    settings = sources_settings(anatomy).sources
    points = np.vstack(
        [read_cortex(settings.model_copy(update={"subdivide": 0}), each).points_mm for each in ("lh", "rh")]
    )
    space = mne.setup_volume_source_space(
        pos={"rr": points / 1e3, "nn": np.tile([1.0, 0, 0], (len(points), 1))}
    )
    bem = mne.make_bem_solution(mne.read_bem_surfaces(settings.bem))
    forward = mne.make_forward_solution(
        mne.io.read_info(settings.sensors), "fsaverage", space, bem, eeg=False
    )
    mne.write_forward_solution(path := tmp_path / "own-fwd.fif", forward)
    given = source_model(sources_settings(anatomy, forward=str(path), bem="").sources)
    assert given.sensors == model.sensors and np.corrcoef(given.gain.ravel(), model.gain.ravel())[0, 1] > 0.99


def test_retinotopy_from_fmri_series_recovers_the_atlas(anatomy, data, tmp_path):
    """The series are made from Benson's maps, which the template has never seen."""
    settings = sources_settings(anatomy, subdivide=0).sources
    atlas, rng = read_cortex(settings, "rh"), np.random.default_rng(0)
    points, faces = nibabel.load(settings.surfaces.replace("{side}", "right")).agg_data()
    (tmp_path / "surf").mkdir()
    nibabel.freesurfer.write_geometry(tmp_path / "surf" / "rh.white", points, faces)
    vertices = np.array([np.flatnonzero((points == point).all(axis=1))[0] for point in atlas.points_mm])
    (tmp_path / "rh.label").write_text(
        f"#\n{len(vertices)}\n" + "".join(f"{at} 0 0 0 0\n" for at in vertices)
    )
    eccentricity = np.abs(atlas.field_deg)
    driven = (atlas.area > 0) & (eccentricity > 0.5) & (eccentricity < 12.5)
    for name, phase in (
        ("wedge", np.angle(atlas.field_deg)),
        ("ring", 2 * np.pi * np.log(eccentricity.clip(0.5) / 0.5) / np.log(25)),
    ):
        for sign in (1, -1):
            series = rng.standard_normal((len(points), 160))
            series[vertices] += driven[:, None] * np.cos(
                2 * np.pi * (np.arange(160) / 16 - 3 / 32) - sign * phase[:, None]
            )
            nibabel.save(
                nibabel.MGHImage(series[:, None, None].astype("f4"), np.eye(4)),
                tmp_path / f"rh.{name}{sign}.mgz",
            )
    named = {
        f"{name}_series": [f"{tmp_path}/{{hemi}}.{name}{sign}.mgz" for sign in (1, -1)]
        for name in ("wedge", "ring")
    }
    fitted = read_cortex(
        sources_settings({}, subject=str(tmp_path), patch=f"{tmp_path}/{{hemi}}.label", **named).sources, "rh"
    )
    assert (fitted.area == atlas.area)[driven].mean() > 0.8
    assert np.median(np.abs(fitted.field_deg / np.where(driven, atlas.field_deg, 1) - 1)[driven]) < 0.2


def test_mismatches_are_named(anatomy, model, tmp_path):
    nibabel.save(nibabel.MGHImage(np.ones((5000, 1, 1), "f4"), np.eye(4)), tmp_path / "lh.mgz")
    for changes, words in (
        ({"area": f"{tmp_path}/{{hemi}}.mgz"}, "5,000 vertices, but the lh surface has 10,242"),
        ({"angle_convention": "from-right-horizontal"}, "Correct sources.angle_convention"),
        ({"angle_convention": ""}, "Set sources.angle_convention"),
        ({"bem": ""}, "need a forward model"),
        ({"sensors": ""}, "sources.sensors"),
        ({"operator": str(tmp_path / "lh.mgz")}, "--prepare"),
    ):
        with pytest.raises(InputError, match=words):
            source_model(sources_settings(anatomy, **changes).sources)
    with pytest.raises(InputError, match="Only 0 of the source model's 204 sensors"):
        match_sensors(model, ["Oz"], np.ones(1, bool), "recorded")
    with pytest.raises(InputError, match="none of the 4 stimulus locations"):
        dartboard_conditions(
            ["dartboard/patch1/contrast95"],
            configured("stimulus.patches=4", config="dartboard"),
        )


def test_a_prepared_operator_is_the_model(anatomy, model, command, tmp_path):
    command(
        "sources",
        "--prepare",
        "own.npz",
        "--config",
        "dartboard",
        *as_options(*(f"{k}={v}" for k, v in anatomy.items())),
    )
    stored = read_source_model(tmp_path / "own.npz")
    for name, value in vars(model).items():
        np.testing.assert_array_equal(getattr(stored, name), value)
    assert "Polar angle" in (tmp_path / "own.svg").read_text(encoding="utf-8")


def test_the_monitors_sources_equal_the_offline_ones_and_the_planted(command, processes, tmp_path, undrawn):
    small = (
        "stimulus.patches=4",
        "stimulus.contrasts=[95]",
        "stimulus.blocks=1",
        "stimulus.trials_per_block=150",
    )
    small += (
        "simulation.kind=step",
        "simulation.rate_hz=400",
        "simulation.noise_uv=8",
        "phase.enabled=false",
        "onset.resamples=200",
        "stimulus.null_share=0.3",
    )
    path, patient = simulated(tmp_path, configured(*small, config="dartboard"))
    write_truth(patient, tmp_path)
    options = (
        "--config",
        "dartboard",
        *as_options(*small, "sources.operator=operator.npz", "channels.bad=MEG 2112"),
    )
    monitor = processes.vepscope("monitor", path, "--headless", "--out", "seen", *options)
    said = command("sources", path, "--out", "study", *options)
    monitor.finished()
    live = [float(row["moment_nam"]) for row in read_table(tmp_path / "seen" / "live" / "sources.tsv")]
    rows = read_table(tmp_path / "study" / "sources.tsv")
    np.testing.assert_allclose(
        live, [float(row["moment_nam"]) for row in rows if row["participant"] == "simulated"], atol=1e-3
    )
    peaks = read_table(tmp_path / "study" / "source-peaks.tsv")
    np.testing.assert_allclose([float(row["latency_ms"]) for row in peaks], PEAKS_MS[:, -1], atol=4)
    np.testing.assert_allclose([float(row["amplitude_nam"]) for row in peaks], PEAKS_NAM[:, -1], rtol=0.35)
    assert "they need 3 participants" in said
    results = tmp_path / "study" / "participants" / "simulated"
    name = "dartboard/patch14/contrast95"
    own, null = (
        mne.read_evokeds(results / "filtered-ave.fif", each).data for each in (name, "dartboard/null")
    )
    np.testing.assert_allclose(
        mne.read_evokeds(results / "dartboard-ave.fif", name).data, own - null, atol=1e-17
    )


def test_eeg_sources_need_three_layers_and_no_particular_reference(anatomy, tmp_path):
    with pytest.raises(InputError, match="three layers"):
        source_model(sources_settings(anatomy, channel_type="eeg").sources)
    (skull,) = mne.read_bem_surfaces(anatomy["sources.bem"])
    centre = skull["rr"].mean(axis=0)
    layers = ((4, 1.2, 0.3), (3, 1.1, 0.006), (1, 1.0, 0.3))
    shells = [
        skull | {"id": kind, "rr": centre + scale * (skull["rr"] - centre), "sigma": sigma}
        for kind, scale, sigma in layers
    ]
    mne.write_bem_surfaces(bem := tmp_path / "head-bem.fif", shells)
    settings = sources_settings(anatomy, channel_type="eeg", bem=str(bem), subdivide=0, regularisation=0)
    model, shown = source_model(settings.sources), sectors(settings.stimulus)
    true = forward_matrix(model.gain, model.area, checked_weights(model, shown, settings))
    volts = true @ planted()[-1]
    volts -= volts[:, :1]  # against the first electrode
    assert 0.2e-6 < np.abs(volts).max() < 50e-6
    info = mne.create_info(list(model.sensors), 500, "eeg")
    evokeds = [
        mne.EvokedArray(own, info, -0.1, f"{sector.label}/contrast95")
        for sector, own in zip(shown, volts, strict=True)
    ]
    mne.write_evokeds(tmp_path / "filtered-ave.fif", evokeds)
    (tmp_path / "summary.json").write_text("{}")
    model.save(tmp_path / "eeg.npz")
    one = read_participant("one", tmp_path, sources_settings({}, operator=str(tmp_path / "eeg.npz")))
    np.testing.assert_allclose(estimate(one.forward, one.data[0], 0), planted()[-1], atol=1e-12)
