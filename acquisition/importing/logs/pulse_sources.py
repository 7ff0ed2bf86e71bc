"""All that a recording offers to align a log with: its light, its codes and its light sensor's markers."""

from collections.abc import Iterator
from pathlib import Path

from ....core.errors import InputError
from ....core.events import selected
from ....core.markers.choice import LIGHT_SENSOR
from ....core.presenter_streams import DETAILS_TYPE, KEYS_TYPE
from ....core.settings.file import changed
from ....core.settings.schema import NONE, Settings
from ...lsl.replay import synchronised_chunks
from ...measured_rates import MeasuredRates
from ...stream_choice import carries_markers, choose_wiring, other_rates
from ...xdf.reader import survey
from .code_trains import CodeTrain, channel_codes, marker_codes, stream_markers
from .pulse_channels import PulseChannel, light_channels, trigger_channels


class PulseSources:
    """Reads each kind only when it is asked for."""

    def __init__(self, xdf: Path, settings: Settings) -> None:
        self.xdf = xdf
        self._settings = settings
        contents = survey(xdf)
        headers = MeasuredRates(xdf).corrected(
            contents.headers.values(), settings, contents.position, ended=True
        )
        empty = [stream for stream in contents.headers if not contents.counts[stream]]
        wiring = choose_wiring(headers, changed(settings, {"streams.markers": NONE}), empty)
        if not wiring:
            raise InputError(
                f"{xdf.name} has no amplifier's samples to align events.log with. Check the file."
            )
        self.wiring = wiring
        self._sampled = [wiring.amplifier, *other_rates(headers, wiring.amplifier)]
        self._marking = [
            each for each in headers if carries_markers(each) and each.type not in (DETAILS_TYPE, KEYS_TYPE)
        ]

    @property
    def light_is_named(self) -> bool:
        """Whether a setting says which channel the photodiode is."""
        return self._settings.photodiode.channel not in ("", NONE)

    def light(self) -> Iterator[PulseChannel]:
        """Yield the channels that may be the photodiode."""
        return light_channels(self.xdf, self.wiring, self._sampled, self._settings)

    def codes(self) -> Iterator[CodeTrain]:
        """Yield the codes of the trigger channels, and unless one is named, those of the markers."""
        for channel in trigger_channels(self.xdf, self.wiring, self._sampled, self._settings):
            yield channel_codes(channel, self._settings.trigger)
        if not self._settings.trigger.channel:
            yield from marker_codes(self.xdf, self._marking, self.wiring.amplifier.rate_hz, self._settings)

    def sensor_markers(self) -> list[tuple[float, str]]:
        """Return the markers of a light sensor."""
        light = self._settings.photodiode
        markers = (each for header in self._marking for each in stream_markers(self.xdf, header))
        return [
            each
            for each in markers
            if light.channel != NONE and selected(each[1], [light.marker or LIGHT_SENSOR])
        ]

    def span_s(self) -> tuple[float, float]:
        """Return the times of the amplifier's first and last samples."""
        ends_s = [
            chunk.times[[0, -1]].tolist() for chunk in synchronised_chunks(self.xdf, self.wiring.amplifier.id)
        ]
        return ends_s[0][0], ends_s[-1][1]
