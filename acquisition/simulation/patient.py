"""The simulated patient: markers in, samples out, and the truth kept."""

import math
import zlib
from collections import Counter
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...core.events import selected
from ...core.settings.file import load_settings
from ...core.settings.schema import Settings
from ...core.streams import ChannelHeader, Chunk, make_header
from ...core.visual_field import Sector, patches_of, sector_label, sectors
from ...stimulus.plan import make_plan
from .answering import Answering
from .background import Background
from .ecog import Ecog
from .eyes import Eyes
from .noise import gamma_noise
from .scalp import Scalp
from .sensors import Response, Sensors
from .true_rise import true_rises

TRUTH_VERSION = 1
_RESPONSE_S = 0.8
_JITTER_MS = 5.0
_SIZE_SPREAD = 0.25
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
    delay_s: float = 0.0
    """How much later than usual the brain responded."""
    gain: float = 1.0
    """How much more strongly. It is 0 while the patient looks away."""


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
    """An amplifier with a patient on it: `show` it stimuli, and `generate` its samples.

    After the sensors' own channels come the photodiode and the trigger, and for a realistic patient an EOG.
    """

    def __init__(self, settings: Settings) -> None:
        simulation = settings.simulation
        self._settings = settings
        self._simulation = simulation
        self._realistic = simulation.kind == "realistic"
        seeds = np.random.default_rng([settings.seed, 3]).spawn(9)
        anatomy, pink, gamma, self._display, spiking, self._hiss, self._variation, blinking, pressing = seeds
        self.sensors = _sensors(settings, anatomy)
        self.rate_hz = simulation.rate_hz * (1 + simulation.drift_ppm / 1e6)
        self.n_samples = 0
        self.answering = Answering(simulation.looks_away_s, pressing)

        channels = list(self.sensors.channels)
        channels += [ChannelHeader("PD", "microvolts", "photodiode"), ChannelHeader("TRIG", "", "trigger")]
        if self._realistic:
            channels.append(ChannelHeader("EOG", "microvolts", "EOG"))
        stream_type = self.sensors.stream_type
        self.header = make_header(
            1, "vepscope-simulated", stream_type, simulation.rate_hz, "float32", channels, simulated=True
        )

        positions_mm = self.sensors.positions_mm
        self._background = Background(simulation, positions_mm, self.rate_hz, anatomy, pink, spiking)
        self._eyes = Eyes(positions_mm, self.rate_hz, blinking) if self._realistic else None
        self._gamma = gamma_noise(self.rate_hz, len(positions_mm), gamma)
        self._sectors = {sector.label: sector for sector in sectors(settings.stimulus)}
        self._stimuli: list[Stimulus] = []
        self._spurious_s: list[float] = []
        self._active: list[tuple[Stimulus, Response]] = []
        self._pulses_s: list[float] = []
        self._toggles_s: list[float] = []
        self._is_lit = False

    def show(self, marker: str, marker_s: float, code: int | None = None) -> None:
        """Show a stimulus. One that comes after its samples have gone is shown late, as by a slow display."""
        simulation = self._simulation
        (jitter, missing, spurious, when) = self._display.random(4).tolist()
        lag_s = max(0, simulation.lag_ms + (2 * jitter - 1) * simulation.lag_jitter_ms) / 1e3
        light_s = max(marker_s + lag_s, self.n_samples / self.rate_hz + 4 * _LIGHT_RISE_S)
        code = code or 1 + zlib.crc32(marker.encode(errors="replace")) % 255
        stimulus = Stimulus(marker, marker_s, light_s, missing >= simulation.missing_pulses, code)
        if self._realistic:
            delay, size = self._variation.standard_normal(2).tolist()
            gain = math.exp(_SIZE_SPREAD * size - _SIZE_SPREAD**2 / 2)
            stimulus = replace(stimulus, delay_s=delay * _JITTER_MS / 1e3, gain=gain)
        if self._eyes:
            self._eyes.see(light_s)
        places = self._places_of(marker)
        if len(places) > 1:
            stimulus = replace(
                stimulus, gain=stimulus.gain * (1 - simulation.suppression) ** (len(places) - 1)
            )
        if not self.answering.sees(marker_s):
            stimulus = replace(stimulus, gain=0.0)
        if "target" in marker.split("/"):
            self.answering.answer(marker_s)
        self._active.append((stimulus, self.sensors.respond(marker, places)))
        self._stimuli.append(stimulus)
        toggles = self._settings.photodiode.polarity == "both" or "reversal" in marker.split("/")[:2]
        if not toggles:
            self.darken()
        edges_s = self._toggles_s if toggles else self._pulses_s
        edges_s += [light_s] if stimulus.pulse else []
        if spurious < simulation.spurious_pulses:
            since_s = min(1.0, marker_s - self._stimuli[-2].marker_s) if len(self._stimuli) > 1 else 0.1
            self._spurious_s.append(light_s + when * since_s)
            edges_s.append(self._spurious_s[-1])

    def darken(self) -> None:
        """Leave the patch dark, as the presenter's window does when it closes."""
        if self._is_lit ^ bool(len(self._toggles_s) % 2):
            self._toggles_s.append(max([self.n_samples / self.rate_hz, *self._toggles_s]) + 0.01)

    def generate(self, n_samples: int) -> Chunk:
        """Return the next samples, stamped in seconds from the first."""
        times = (self.n_samples + np.arange(n_samples)) / self.rate_hz
        self.n_samples += n_samples
        brain = self._background.draw(times)
        responses, envelope, codes = self._responses(times)
        if self._simulation.sensors == "ecog":
            brain += self._simulation.gamma_uv * envelope * self._gamma.draw(n_samples)
        others = [self._light(times), codes]
        if self._eyes:
            eog, blinks = self._eyes.draw(times)
            brain += blinks
            others.append(eog)
        values = np.column_stack([brain * self.sensors.gains + responses, *others])
        return Chunk(self.header.id, times, values.astype(np.float32))

    def truth(self) -> dict[str, Any]:
        """Return all that was planted."""
        names = [channel.label for channel in self.sensors.channels]
        spikes = self._background.spikes
        return {
            "format_version": TRUTH_VERSION,
            "simulated": True,
            "seed": self._settings.seed,
            "true_rate_hz": self.rate_hz,
            **self.sensors.truth(),
            "rise_ms": dict(zip(names, self._true_rises(), strict=True)),
            "stimuli": [asdict(stimulus) for stimulus in self._stimuli],
            "spurious_pulses_s": self._spurious_s,
            "spikes_s": sorted(start_s for each in spikes.values() for start_s in each.starts_s),
            "spikes_s_by_channel": {names[focus]: list(each.starts_s) for focus, each in spikes.items()},
            "blinks_s": list(self._eyes.blinks.starts_s) if self._eyes else [],
            "looks_away_s": self.answering.away_s,
            "targets": [{"target_s": shown, "press_s": press} for shown, press in self.answering.targets],
        }

    def _true_rises(self) -> list[float | None]:
        """Return the rises over the stimuli that are analysed, or before any is shown, over the plan's."""
        markers = [stimulus.marker for stimulus in self._stimuli]
        if not markers and self._settings.stimulus.paradigm:
            markers = [trial.label for trial in make_plan(self._settings).trials]
        counts = Counter(marker for marker in markers if not selected(marker, self._settings.events.exclude))
        shown = [
            (self.sensors.respond(marker, self._places_of(marker)), count)
            for marker, count in (counts or {"flash": 1}).items()
        ]
        return true_rises(shown, self._settings.epoch.latest_ms, _JITTER_MS if self._realistic else 0)

    def _places_of(self, marker: str) -> list[Sector]:
        labels = patches_of(marker) or list(filter(None, [sector_label(marker)]))
        if labels and labels[0] not in self._sectors:  # the presenter shows another paradigm than we name
            paradigm = "octants" if labels[0].startswith("octant") else labels[0].partition("/")[0]
            self._sectors |= {sector.label: sector for sector in sectors(load_settings(paradigm).stimulus)}
        return [self._sectors[label] for label in labels if label in self._sectors]

    def _responses(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        responses, envelope = np.zeros((2, len(times), len(self.sensors.channels)))
        codes = np.zeros(len(times))
        longest_s = _RESPONSE_S + self._simulation.last_onset_ms / 1e3
        self._active = [each for each in self._active if each[0].light_s + longest_s > times[0]]
        for stimulus, response in self._active:
            codes[(times >= stimulus.marker_s) & (times < stimulus.marker_s + _CODE_S)] = stimulus.code
            rows = slice(*np.searchsorted(times, [stimulus.light_s, stimulus.light_s + longest_s]))
            wave, burst = response(times[rows, None] - stimulus.light_s - stimulus.delay_s)
            responses[rows] += stimulus.gain * wave
            envelope[rows] += stimulus.gain * burst
        return responses, envelope, codes

    def _light(self, times: np.ndarray) -> np.ndarray:
        """A pulse is half up at its stimulus's `light_s`, and so is the step of a patch that toggles."""
        lit = np.maximum(self._toggled(times), self._pulsed(times))
        return _LIGHT_UV * (0.2 + lit + 0.005 * self._hiss.standard_normal(len(times)))

    def _toggled(self, times: np.ndarray) -> np.ndarray:
        coming = sorted(start for start in self._toggles_s if start + 0.01 > times[0])
        self._is_lit ^= bool((len(self._toggles_s) - len(coming)) % 2)
        self._toggles_s = coming
        lit = np.full(len(times), float(self._is_lit))
        for number, start in enumerate(coming, self._is_lit):
            lit += (-1) ** number * (1 + np.tanh((times - start) / _LIGHT_RISE_S)) / 2
        return lit

    def _pulsed(self, times: np.ndarray) -> np.ndarray:
        length_s = self._settings.photodiode.pulse_ms / 1e3
        lit = np.zeros(len(times))
        self._pulses_s = [start for start in self._pulses_s if start + length_s + 0.01 > times[0]]
        for start in self._pulses_s:
            edges = np.tanh((times - start) / _LIGHT_RISE_S) - np.tanh(
                (times - start - length_s) / _LIGHT_RISE_S
            )
            lit = np.maximum(lit, edges / 2)
        return lit
