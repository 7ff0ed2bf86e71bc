"""The fitted field, against planted ones."""

import numpy as np
import pytest

from vepscope.core.settings.file import load_settings
from vepscope.core.visual_field import sectors
from vepscope.methods.receptive_fields import fitted_gains

PLACES_DEG = np.array([each.middle_deg for each in sectors(load_settings("dartboard").stimulus)])
WAVE = np.sin(np.arange(60) / 5)


def fitted(gains, noise=0.0, shared=0.0):
    waves = gains[:, None] * WAVE + shared
    return fitted_gains(waves + noise * np.random.default_rng(0).standard_normal((20, 36, 60)), PLACES_DEG)


@pytest.mark.parametrize(("centre_deg", "sd_deg"), [(PLACES_DEG[4], 0.3), (5 - 4j, 2), (-2 + 1j, 5)])
def test_a_field_comes_back_and_keeps_its_place_in_noise_that_is_as_large_as_it(centre_deg, sd_deg):
    planted = np.exp(-0.5 * (np.abs(PLACES_DEG - centre_deg) / sd_deg) ** 2)
    clear, noisy = (fitted(-planted, noise, shared=np.cos(np.arange(60) / 3)) for noise in (0.35, 0.7))
    assert min(np.corrcoef(each, planted)[0, 1] for each in clear) > 0.95
    assert np.mean(planted[noisy.argmax(axis=1)] > 0.8 * planted.max()) >= 0.9


def test_a_wide_field_is_not_taken_for_a_dip_on_the_other_side():
    planted = 1 - np.exp(-0.5 * (np.abs(PLACES_DEG + 8) / 6) ** 2)
    assert PLACES_DEG[fitted(planted)[0].argmax()].real > 0


def test_a_channel_that_is_the_same_everywhere_has_no_field():
    assert not fitted(np.ones(36)).any()
    assert fitted_gains(np.ones((3, 1, 60)), PLACES_DEG[:1]).tolist() == [[0]] * 3
