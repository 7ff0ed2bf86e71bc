import mne
import numpy as np
import pytest
from support.recordings import amplifier, configured

from vepscope.core.channels.layout import make_layout
from vepscope.core.errors import InputError
from vepscope.core.wiring import Wiring
from vepscope.online.engine.montage import make_montage

NAMES = [f"G{n}" for n in range(1, 13)] + [f"S{n}" for n in range(1, 5)]
VALUES = np.random.default_rng(0).standard_normal((16, 5)).astype(np.float32)
V = dict(zip(NAMES, VALUES, strict=True))


def derived(kind, *overrides):
    layout = make_layout(
        Wiring(amplifier(NAMES, 1000, "ECoG")), configured("channels.groups=G1..G12=3x4", *overrides)
    )
    montage = make_montage(layout, kind)
    return dict(zip(montage.derived.names, montage.apply(VALUES, np.ones(16, bool)), strict=True))


def test_csd_takes_four_neighbours_or_two_and_leaves_corners_and_ends():
    csd = derived("csd")
    assert set(NAMES) - set(csd) == {"G1", "G4", "G9", "G12", "S1", "S4"}
    for name, neighbours in (("G6", "G2 G5 G7 G10"), ("G2", "G1 G3"), ("G5", "G1 G9"), ("S2", "S1 S3")):
        np.testing.assert_allclose(
            csd[name], V[name] - np.mean([V[each] for each in neighbours.split()], 0), atol=1e-6
        )


def test_an_epileptic_contact_is_a_neighbour_and_a_bad_one_is_not():
    np.testing.assert_array_equal(derived("csd", "channels.epileptic=G2")["G6"], derived("csd")["G6"])
    np.testing.assert_allclose(
        derived("csd", "channels.bad=G2")["G6"], V["G6"] - (V["G5"] + V["G7"]) / 2, atol=1e-6
    )


def test_the_laplacian_has_the_other_sign_and_bipolar_pairs_stay_in_their_row():
    laplacian, bipolar = derived("laplacian"), derived("bipolar")
    assert list(laplacian) == ["G6", "G7"]
    np.testing.assert_allclose(laplacian["G6"], -4 * derived("csd")["G6"], atol=1e-5)
    assert len(bipolar) == 12 and "G4-G5" not in bipolar
    np.testing.assert_allclose(bipolar["S1-S2"], V["S1"] - V["S2"], atol=1e-6)


def test_a_caps_laplacian_is_minus_mnes_spline_csd():
    cap = mne.channels.make_standard_montage("biosemi16")
    layout = make_layout(Wiring(amplifier(cap.ch_names, 1000)), configured("channels.electrodes=biosemi16"))
    evoked = mne.EvokedArray(VALUES, mne.create_info(cap.ch_names, 1000, "eeg")).set_montage(cap)
    radius, centre, _ = mne.bem.fit_sphere_to_headshape(evoked.info)
    expected = -mne.preprocessing.compute_current_source_density(evoked, (*centre, radius)).data
    found = make_montage(layout, "laplacian").apply(VALUES, np.ones(16, bool))
    np.testing.assert_allclose(found, expected, atol=0.01 * np.abs(expected).max())


def test_a_reference_that_cannot_be_made_says_what_it_needs():
    with pytest.raises(InputError, match=r"three contacts in a row.*channels.groups"):
        make_montage(make_layout(Wiring(amplifier(["x", "y"], 1000)), configured()), "csd")
