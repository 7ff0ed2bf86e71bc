"""The scalp potential of a dipole inside three concentric spheres, as an exact series (Srebro 1985)."""

from dataclasses import dataclass

import numpy as np

CORTEX_CM = 7.85
SKULL_CM = 8.47
SCALP_CM = 9.20
_SKULL_CONDUCTIVITY = 1 / 80  # of the brain's and the scalp's
_SIEMENS_PER_M = 0.33
_TERMS = 400


@dataclass(frozen=True)
class SpatialResponse:
    """A derivation's response to a radial dipole, in V per Am, by their distance along the cortex."""

    distance_cm: np.ndarray
    response: np.ndarray

    @property
    def width_cm(self) -> float:
        """The full width at half amplitude."""
        share = self.response / self.response[0]
        below = int(np.argmax(share < 0.5))
        return 2 * float(np.interp(0.5, share[[below, below - 1]], self.distance_cm[[below, below - 1]]))

    @property
    def efficiency(self) -> float:
        """Srebro's efficiency E: the amplitude straight above the dipole, over the half-amplitude width."""
        return abs(float(self.response[0])) / self.width_cm


def scalp_potentials(angle: np.ndarray, dipole_cm: float = CORTEX_CM) -> tuple[np.ndarray, np.ndarray]:
    """Return the scalp potentials of a radial and a tangential unit dipole, from 400 Legendre terms.

    Brain, skull and scalp have outer radii of 7.85, 8.47 and 9.20 cm. Brain and scalp conduct 0.33 S/m, and
    the skull 80 times less.

    Parameters
    ----------
    angle : ndarray
        The angle between the dipole's position and the electrode, at the head's centre, in radians.
    dipole_cm : float
        The dipole's distance from the centre. By default it lies on the brain's surface.

    Returns
    -------
    radial, tangential : ndarray, shaped like `angle`
        In V per Am. The tangential dipole points towards the electrode.

    References
    ----------
    Srebro 1985, Methods, "Theory", for the radii and the ratio of conductivities.
    """
    n = np.arange(1, _TERMS + 1)
    k = _SKULL_CONDUCTIVITY
    inner, outer = ((radius / SCALP_CM) ** (2 * n + 1) for radius in (CORTEX_CM, SKULL_CM))
    divisor = (
        ((n + 1) * k + n) * (n * k / (n + 1) + 1)
        + (1 - k) * ((n + 1) * k + n) * (inner - outer)
        - n * (1 - k) ** 2 * inner / outer
    )
    gains = k * (2 * n + 1) ** 3 / (divisor * (n + 1) * n) * (dipole_cm / SCALP_CM) ** (n - 1)
    gains /= 4 * np.pi * _SIEMENS_PER_M * (SCALP_CM / 100) ** 2
    legendre = np.polynomial.Legendre
    radial = legendre(np.r_[0, n * gains])
    slope = legendre(np.r_[0, gains]).deriv()
    return radial(np.cos(angle)), slope(np.cos(angle)) * np.sin(angle)


def spatial_response(spacing_cm: float | None) -> SpatialResponse:
    """Return the response to a radial dipole on the cortex, from 0 to 8 cm away from the centre electrode.

    Parameters
    ----------
    spacing_cm : float or None
        The distance on the scalp from the centre of a five-point Laplacian to its outer electrodes. The
        dipole moves along one arm. None gives the potential of a single electrode.

    Returns
    -------
    SpatialResponse

    References
    ----------
    Srebro 1985, equation 2 and Figure 1.
    """
    distance_cm = np.linspace(0, 8, 401)
    away = distance_cm / CORTEX_CM
    centre = scalp_potentials(away)[0]
    if spacing_cm is None:
        return SpatialResponse(distance_cm, centre)
    arm = spacing_cm / SCALP_CM
    beside = np.arccos(np.cos(away) * np.cos(arm))
    neighbours = scalp_potentials(np.array([away - arm, away + arm, beside, beside]))[0].sum(axis=0)
    return SpatialResponse(distance_cm, neighbours - 4 * centre)
