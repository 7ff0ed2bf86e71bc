import numpy as np
import pytest
from scipy.spatial import Delaunay

from vepscope.methods.sources.retinotopy import encoded_phase, fit_template
from vepscope.methods.sources.surface import edges_of, flatten_patch, signed_areas, subdivide, vertex_normals

SHEET = np.mgrid[-36:36.1:1.5, -3:48:1.5].reshape(2, -1).T
FACES = Delaunay(SHEET + 1e-3 * np.random.default_rng(0).random(SHEET.shape)).simplices
FACES = FACES[np.abs(signed_areas(SHEET, FACES)) > 0.1]


def lengths(points):
    return np.linalg.norm(np.subtract(*points[edges_of(FACES)[0].T]), axis=1)


def test_a_rolled_sheet_unrolls_to_its_own_size():
    rolled = np.column_stack([15 * np.sin(SHEET[:, 0] / 15), SHEET[:, 1], 15 * np.cos(SHEET[:, 0] / 15)])
    np.testing.assert_allclose(lengths(flatten_patch(rolled, FACES)), lengths(SHEET), rtol=0.01)
    assert ((vertex_normals(rolled, FACES) * rolled * (1, 0, 1)).sum(axis=1) > 14.9).all()


def test_subdividing_keeps_the_area_and_the_sides():
    parents, faces = subdivide(len(SHEET), FACES)
    np.testing.assert_allclose(
        signed_areas(SHEET[parents].mean(axis=1), faces), np.tile(signed_areas(SHEET, FACES), 4) / 4
    )


def test_opposite_directions_cancel_a_wrong_delay():
    place, frames = np.linspace(-3, 3, 20)[:, None], np.arange(160)
    forward, backward = (
        np.cos(2 * np.pi * (frames / 16 - 4.5 / 32) - sign * place) + frames / 20 for sign in (1, -1)
    )
    np.testing.assert_allclose(np.angle(encoded_phase(forward, backward, 10, 3 / 32)), place[:, 0], atol=0.02)


@pytest.mark.parametrize(("mirror", "turn"), [(1, 0.6), (-1, 3.5)])
def test_the_template_recovers_a_warp_from_noisy_maps_without_folds(mirror, turn):
    rng, (u, v) = np.random.default_rng(1), SHEET.T
    across, along = u / 11, v / 45
    x = u * (0.75 + v / 90) + 2.5 * np.sin(v / 9) + 1.5 * np.sin(u / 8)
    y = v + u**2 / 130 + 2.5 * np.sin(u / 10 + v / 20)
    warped = (mirror * x + 1j * y) * np.exp(1j * turn) + 100
    flat = np.column_stack([warped.real, warped.imag])
    elevation = np.radians(np.interp(across, (-4, -3, -2, -1, 1, 2, 3, 4), (0, -90, 0, -90, 90, 0, 90, 0)))
    phases = np.array([elevation, 2 * np.pi * along.clip(0, 1)])
    wedge, ring = 0.6 * np.exp(1j * phases) + 0.2 * (rng.standard_normal((*phases.shape, 2)) @ (1, 1j))
    fit = fit_template(flat, wedge, ring)
    inside = (np.abs(across) < 3) & (along > 0) & (along < 1)
    error_mm = np.hypot(11 * (fit.across - across), 45 * (fit.along - along))[inside]
    assert np.median(error_mm) < 0.6 and np.quantile(error_mm, 0.95) < 2
    assert (fit.area == np.abs(across).astype(int) + 1)[inside].mean() > 0.9
    for mapped in (fit.deformed_mm, np.column_stack([fit.across, fit.along])):
        assert len(set(np.sign(signed_areas(mapped, FACES)))) == 1
