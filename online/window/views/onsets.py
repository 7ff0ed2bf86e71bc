"""The onset table, beside the electrode map."""

import math

import numpy as np
from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout

from .. import theme
from ..electrode_map import ElectrodeMap
from ..table import ChannelTable
from .view import Frame, Steps, View

_COLUMNS = [
    ("Channel", "", 104),
    ("Onset (ms)", ".1f", 100),
    ("± (ms)", ".1f", 70),
    ("Confirmed at", ".0f", 114),
]
_COLUMNS += [("Peak ITC", ".2f", 86), ("Advice", "", 200)]


class OnsetsView(View):
    """A table of every channel's timing, beside a map of the electrodes."""

    def __init__(self) -> None:
        super().__init__()
        self.table = ChannelTable(_COLUMNS)
        self._map = ElectrodeMap()
        self.colouring = theme.Choice()
        self.table.setFixedWidth(self.table.minimumWidth())
        self.colouring.addItems(["confirmed onset", "peak ITC"])
        self._frame: Frame | None = None
        self.colouring.activated.connect(lambda: self._frame and list(self.draw(self._frame)))
        for source, target in (
            (self.table.picked, self.picked),
            (self.table.opened, self.opened),
            (self._map.picked, self.picked),
        ):
            source.connect(target)
        choice = QHBoxLayout()
        right = QVBoxLayout()
        row = QHBoxLayout(self)
        choice.addWidget(theme.label("Colour by", "caption"))
        choice.addWidget(self.colouring)
        choice.addStretch()
        choice.addWidget(theme.label("hollow: none   × bad channel", "caption"))
        right.addLayout(choice)
        right.addWidget(self._map, 1)
        row.setContentsMargins(8, 6, 8, 4)
        row.addWidget(self.table)
        row.addLayout(right, 1)

    def hideEvent(self, a0: QHideEvent | None) -> None:
        """Let go of the last frame."""
        self._frame = None  # old results can be large

    def draw(self, frame: Frame) -> Steps:
        """Fill the table, and then colour the map."""
        self._frame = frame
        results = frame.results
        onsets = frame.onsets
        channels = results.layout.channels
        nothing = np.full(len(results.layout.channels), np.nan)
        itc = results.itcs.get(frame.condition)
        peaks = itc.coherence[:, results.itc_times_ms > 0].max(axis=1) if itc else nothing
        onset_ms, error_ms = (onsets.onset_ms, onsets.error_ms) if onsets else (nothing, nothing)
        confirmed_at = np.where(onsets.confirmed_at > 0, onsets.confirmed_at, np.nan) if onsets else nothing
        advice = [
            c.status if c.bad else frame.advice.of_channel(at) if frame.advice else ""
            for at, c in enumerate(channels)
        ]
        numbers = np.column_stack([onset_ms, error_ms, confirmed_at, peaks]).tolist()
        yield from self.table.fill(
            [
                (channel.name, *values, text)
                for channel, values, text in zip(channels, numbers, advice, strict=True)
            ],
            [
                theme.CAUTION if c.bad else theme.TEXT if at > 0 else theme.MUTED
                for c, at in zip(channels, confirmed_at, strict=True)
            ],
            frame.channel,
        )
        yield
        self._map.lay_out(results.layout)
        yield
        if self.colouring.currentIndex():
            self._map.draw(results.layout, peaks, (0, 1), "Peak ITC", frame.channel)
            return
        shown = onsets.trusted_ms if onsets else nothing
        low, high = (
            (np.nanmin(shown), np.nanmax(shown))
            if np.isfinite(shown).any()
            else (0, results.times_ms[-1] - 1)
        )
        self._map.draw(
            results.layout,
            shown,
            (math.floor(low / 20) * 20, math.floor(high / 20) * 20 + 20),
            "Onset (ms)",
            frame.channel,
        )
