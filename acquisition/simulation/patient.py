"""The simulated patient: markers in, samples out, and the truth kept."""

import math
import zlib
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...core.settings.file import load_settings
from ...core.settings.schema import Settings
from ...core.streams import ChannelHeader, Chunk, make_header
from ...core.visual_field import Sector, sector_label, sectors
from .ecog import Ecog
from .noise import gamma_noise, pink_noise
from .scalp import Scalp
from .sensors import Response, Sensors

TRUTH_VERSION = 1
_RESPONSE_S = 0.8
_SPIKE_S = 0.4
_LIGHT_UV = 5000.0
_LIGHT_RISE_S = 0.0005
_CODE_S = 0.01


@dataclass(frozen=True)
class Stimulus:
    """Times are seconds from the first sample."""

    marker: str
    marker_s: float
    light_s: float
    pulse: bool
    """Whether the photodiode saw it."""
    code: int


def _sensors(settings: Settings, rng: np.random.Generator) -> Sensors:
    if settings.simulation.sensors == "meg":
        from .meg import Meg  # which loads MNE's forward models

        return Meg(settings, rng)
    return (
        Scalp(settings.simulation)
        if settings.simulation.sensors == "scalp"
        else Ecog(settings.simulation, rng)
    )


class SimulatedPatient:
    def __init__(self, settings: Settings) -> None:
        simulation = settings.simulation
        self._settings = settings
        self._simulation = simulation
        anatomy, pink, gamma, self._display, self._spiking, self._hiss = np.random.default_rng(
            [settings.seed, 3]
        ).spawn(6)
        self.sensors = _sensors(settings, anatomy)
        count = len(self.sensors.channels)
        channels = list(self.sensors.channels)
        channels += [ChannelHeader("PD", "microvolts", "photodiode"), ChannelHeader("TRIG", "", "trigger")]
        self.header = make_header(
            1,
            "vepscope-simulated",
            self.sensors.stream_type,
            simulation.rate_hz,
            "float32",
            channels,
            simulated=True,
        )
        self.rate_hz = simulation.rate_hz * (1 + simulation.drift_ppm / 1e6)
        self.n_samples = 0

        self._pink = pink_noise(self.rate_hz, count + 1, pink)
        self._gamma = gamma_noise(self.rate_hz, count, gamma)
        self._offsets_uv = anatomy.uniform(-500, 500, count)
        self._mains_uv = (
            simulation.mains_uv
            * anatomy.uniform(0.5, 1.5, count)
            * np.exp(2j * np.pi * anatomy.random(count))
        )
        positions = self.sensors.positions_mm
        self._spike_uv = -600 * np.exp(
            -np.linalg.norm(positions - positions[anatomy.integers(count)], axis=1) / 10
        )
        self._sectors = {sector.label: sector for sector in sectors(settings.stimulus)}
        self._stimuli: list[Stimulus] = []
        self._spurious_s: list[float] = []
        self._spikes_s: list[float] = []
        self._next_spike_s = self._spike_interval()
        self._active: list[tuple[Stimulus, Response]] = []
        self._pulses_s: list[float] = []

    def show(self, marker: str, marker_s: float, code: int | None = None) -> None:
        """A marker that comes after its samples have gone is shown late, as by a slow display."""
        simulation = self._simulation
        (jitter, missing, spurious, when) = self._display.random(4).tolist()
        lag_s = max(0, simulation.lag_ms + (2 * jitter - 1) * simulation.lag_jitter_ms) / 1e3
        light_s = max(marker_s + lag_s, self.n_samples / self.rate_hz + 4 * _LIGHT_RISE_S)
        code = code or 1 + zlib.crc32(marker.encode()) % 255
        stimulus = Stimulus(marker, marker_s, light_s, missing >= simulation.missing_pulses, code)
        sector = self._sector_of(marker)
        self._active.append((stimulus, self.sensors.respond(marker, sector)))
        self._stimuli.append(stimulus)
        self._pulses_s += [light_s] if stimulus.pulse else []
        if spurious < simulation.spurious_pulses:
            since_s = min(1.0, marker_s - self._stimuli[-2].marker_s) if len(self._stimuli) > 1 else 0.1
            self._spurious_s.append(light_s + when * since_s)
            self._pulses_s.append(self._spurious_s[-1])

    def generate(self, n_samples: int) -> Chunk:
        """The next samples, stamped in seconds from the first."""
        times = (self.n_samples + np.arange(n_samples)) / self.rate_hz
        self.n_samples += n_samples
        simulation = self._simulation
        pink = self._pink.draw(n_samples)
        brain = simulation.noise_uv * (0.95 * pink[:, :-1] + 0.31 * pink[:, -1:]) + self._offsets_uv
        for harmonic, share in ((1, 1.0), (3, 0.2)):
            if harmonic * simulation.mains_hz < self.rate_hz / 2:
                brain += (
                    share
                    * np.outer(
                        np.exp(2j * np.pi * harmonic * simulation.mains_hz * times), self._mains_uv
                    ).real
                )
        responses, envelope, codes = self._responses(times)
        if simulation.sensors == "ecog":
            brain += simulation.gamma_uv * envelope * self._gamma.draw(n_samples)
        brain = (brain + np.outer(self._spikes(times), self._spike_uv)) * self.sensors.gains + responses
        return Chunk(
            self.header.id, times, np.column_stack([brain, self._light(times), codes]).astype(np.float32)
        )

    def truth(self) -> dict[str, Any]:
        return {
            "format_version": TRUTH_VERSION,
            "simulated": True,
            "seed": self._settings.seed,
            "true_rate_hz": self.rate_hz,
            **self.sensors.truth(),
            "stimuli": [asdict(stimulus) for stimulus in self._stimuli],
            "spurious_pulses_s": self._spurious_s,
            "spikes_s": self._spikes_s,
        }

    def _sector_of(self, marker: str) -> Sector | None:
        label = sector_label(marker)
        if (
            label and label not in self._sectors
        ):  # the presenter shows another paradigm than our settings name
            paradigm = "octants" if label.startswith("octant") else "dartboard"
            self._sectors |= {sector.label: sector for sector in sectors(load_settings(paradigm).stimulus)}
        return self._sectors.get(label or "")

    def _responses(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        responses, envelope = np.zeros((2, len(times), len(self.sensors.channels)))
        codes = np.zeros(len(times))
        longest_s = _RESPONSE_S + self._simulation.last_onset_ms / 1e3
        self._active = [each for each in self._active if each[0].light_s + longest_s > times[0]]
        for stimulus, response in self._active:
            codes[(times >= stimulus.marker_s) & (times < stimulus.marker_s + _CODE_S)] = stimulus.code
            rows = slice(*np.searchsorted(times, [stimulus.light_s, stimulus.light_s + longest_s]))
            wave, burst = response(times[rows, None] - stimulus.light_s)
            responses[rows] += wave
            envelope[rows] += burst
        return responses, envelope, codes

    def _spikes(self, times: np.ndarray) -> np.ndarray:
        while self._next_spike_s <= times[-1]:
            self._spikes_s.append(self._next_spike_s)
            self._next_spike_s += self._spike_interval()
        wave = np.zeros(len(times))
        for start_s in self._spikes_s[int(np.searchsorted(self._spikes_s, times[0] - _SPIKE_S)) :]:
            since = times - start_s
            shape = np.exp(-(((since - 0.04) / 0.012) ** 2)) - 0.35 * np.exp(-(((since - 0.18) / 0.06) ** 2))
            wave += shape * ((since >= 0) & (since < _SPIKE_S))
        return wave

    def _spike_interval(self) -> float:
        per_min = self._simulation.spikes_per_min
        return float(self._spiking.exponential(60 / per_min)) if per_min else math.inf

    def _light(self, times: np.ndarray) -> np.ndarray:
        """A pulse is half up at its stimulus's `light_s`."""
        length_s = self._settings.photodiode.pulse_ms / 1e3
        lit = np.zeros(len(times))
        self._pulses_s = [start for start in self._pulses_s if start + length_s + 0.01 > times[0]]
        for start in self._pulses_s:
            edges = np.tanh((times - start) / _LIGHT_RISE_S) - np.tanh(
                (times - start - length_s) / _LIGHT_RISE_S
            )
            lit = np.maximum(lit, edges / 2)
        return _LIGHT_UV * (0.2 + lit + 0.005 * self._hiss.standard_normal(len(times)))
