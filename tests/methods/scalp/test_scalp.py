import numpy as np
import pytest

from vepscope.methods.scalp import laplacian_maps
from vepscope.methods.scalp.three_sphere import scalp_potentials, spatial_response

BACK = np.array([0.0, -1, 0])


def test_three_spheres_equal_the_reference_series(data):
    for radius_cm, angle_deg, *expected in np.loadtxt(
        data / "reference" / "three-sphere.csv", delimiter=",", skiprows=1
    ):
        assert scalp_potentials(np.radians(angle_deg), radius_cm) == pytest.approx(
            expected, rel=0.005, abs=1e-6
        )


def test_half_amplitude_widths_and_efficiency():
    assert spatial_response(2.5).width_cm == pytest.approx(1.95, abs=0.01)
    assert spatial_response(None).width_cm == pytest.approx(3.46, abs=0.01)
    spacings = np.arange(3.3, 4.6, 0.1)
    assert spacings[np.argmax([spatial_response(each).efficiency for each in spacings])] == pytest.approx(
        3.9, abs=0.15
    )
    assert spatial_response(2.5).response[0] < 0 < spatial_response(None).response[0]


def test_the_projection_touches_at_oz_with_right_and_up_as_seen_from_behind():
    directions = np.array([BACK, (np.sin(0.3), -np.cos(0.3), 0), (0, -np.cos(0.1), np.sin(0.1))])
    flat = laplacian_maps.project(directions, BACK)
    np.testing.assert_allclose(flat, [(0, 0), (0.3 * 7.85, 0), (0, 0.785)], atol=0.002)
    np.testing.assert_allclose(laplacian_maps.unproject(*flat.T, BACK), directions, atol=1e-12)


def test_the_kernel_crosses_zero_where_the_spacing_says():
    electrodes = laplacian_maps.unproject(*np.mgrid[-2:3:2, -2:3:2].reshape(2, -1).astype(float), BACK)
    points = laplacian_maps.unproject(np.array([0, 2 * np.sqrt(0.794), 2.5]), np.zeros(3), BACK)
    centre, crossing, beyond = laplacian_maps.map_kernel(points, electrodes)[:, 4]
    assert centre == pytest.approx(1) and abs(crossing) < 0.02 and beyond < -0.1
