"""The page on which the amplifier and the photodiode are chosen by their live traces."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QCheckBox, QFrame, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from .....core.errors import InputError
from .....core.settings.schema import NONE, Settings
from .....core.streams import StreamHeader
from .....core.text.counting import counted, some
from .....core.wiring import wire
from ....session.starting.rehearsal import SIMULATED_STREAM
from ....session.starting.scope import Sight, Wish
from ... import glossary, theme
from ...bars.widgets import show_text
from ..fields import GOOD, Form, Options, Said, button, paragraph, row
from .traces import Traces

_REHEARSAL = ("the simulated patient",)  # which no stream's name can equal
_HINT = "Flash the patch, and click the trace that flashes with it."


class SignalsPage(QWidget):
    """The streams that are found, and the traces of the one that holds the photodiode."""

    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.sight = Sight()
        self.amplifier = Options()
        self.light_stream = Options()
        self.photodiode = Options()
        self.lan = QCheckBox("Search the &network")
        self.lan.setToolTip(glossary.plain("Tick this if the amplifier's program runs on another computer."))
        self.flash = button(
            "&Flash the patch", "Flash the photodiode's patch a dozen times, and nothing else."
        )
        self.use = button("&Use it", "Take the channel that followed the flashes.", self._use_suggestion)
        self.verdict = paragraph(_HINT)
        self.found = paragraph(role="caption")
        self.traces = Traces()
        self.traces.setToolTip(
            glossary.plain("The last seconds of each channel, each at its own scale. " + _HINT)
        )
        self._scroll = QScrollArea()
        self._scrolled_to = ""
        self._picks: dict[object, tuple[str, str]] = {}
        self._picked_for: object = ""
        self._lay_out()
        self.use.hide()
        self.traces.picked.connect(self._pick)
        self.amplifier.activated.connect(self._change_amplifier)
        self.light_stream.activated.connect(lambda: self._pick(""))
        self.photodiode.activated.connect(self.edited)
        self.lan.clicked.connect(self.edited)
        self.show_sight(self.sight)

    @property
    def rehearsal(self) -> bool:
        """Whether our own simulated patient is chosen."""
        return self.amplifier.value == _REHEARSAL

    @property
    def simulated(self) -> bool:
        """Whether the amplifier is a simulated patient, whoever has started it."""
        found = self.sight.amplifier.name if self.sight.amplifier else ""
        return self.rehearsal or SIMULATED_STREAM in (self.amplifier.value, found)

    def take(self, said: Said, lan: bool) -> None:
        """Fill the fields in, and remove their keys from `said`."""
        self._picked_for = said.pop("streams.amplifier", "")
        self.amplifier.choose(self._picked_for)
        self.light_stream.choose(said.pop("photodiode.stream", ""))
        self.photodiode.choose(said.pop("photodiode.channel", ""))
        self.lan.setChecked(lan)
        self._forget_flashes()

    def said(self) -> Said:
        """Return what the fields say. An empty value says nothing."""
        return {
            "streams.amplifier": "" if self.rehearsal else self.amplifier.value,
            "photodiode.stream": self.light_stream.value,
            "photodiode.channel": self.photodiode.value,
        }

    def wish(self, *, flashing: bool, judge_flashes: bool) -> Wish:
        """Return what this page wants to see."""
        amplifier = SIMULATED_STREAM if self.rehearsal else self.amplifier.value
        return Wish(amplifier, self.light_stream.value, self.isVisible() or flashing, judge_flashes)

    def show_sight(self, sight: Sight) -> None:
        """List the streams and the channels, and draw the traces."""
        self.sight = sight
        streams = _offered(sight.streams)
        chosen = sight.amplifier.name if sight.amplifier and not self.amplifier.value else ""
        automatic = f"Automatic: {chosen}" if chosen else "Automatic"
        ours = ("Simulated patient, for practice", _REHEARSAL)
        others = [each for each in streams if not (self.rehearsal and each[1] == SIMULATED_STREAM)]
        self.amplifier.offer([(automatic, ""), *others, ours], "{} (not found)")
        self.light_stream.offer([("The amplifier's", ""), *others], "{} (not found)")
        names = [channel.label for channel in sight.traced.channels] if sight.traced else []
        by_name = _named_photodiode(sight.traced)
        unnamed = f"Automatic: {by_name or 'none found'}" if names else "Automatic"
        channels = [(unnamed, ""), ("No photodiode", NONE), *zip(names, names, strict=True)]
        self.photodiode.offer(channels, "{} (not found)" if names else "{}")
        self.found.setText(_listing(sight))
        self.traces.chosen = self.photodiode.value or by_name
        self.traces.message = self._why_no_traces(sight)
        self.traces.show_traces(names, sight.traces)
        if sight.n_flashes is not None:
            self._show_follower(sight.n_flashes, sight.follower)
        self.use.setVisible(self.traces.suggested not in ("", self.traces.chosen))
        self._scroll_to(self.traces.suggested or self.traces.chosen)

    def show_flashing(self) -> None:
        """Say that the flashes are on their way."""
        self._forget_flashes()
        show_text(self.verdict, "The patch flashes in a moment. Watch the traces.", theme.TEXT)

    def _show_follower(self, n_flashes: int, follower: str) -> None:
        self.traces.suggested = follower
        if follower:
            is_chosen = ", and is chosen" if follower == self.traces.chosen else ""
            show_text(self.verdict, f"{follower} follows the flashes{is_chosen}.", GOOD)
        elif n_flashes:
            show_text(
                self.verdict, "No channel follows the flashes. Is the photodiode on the patch?", theme.CAUTION
            )
        else:
            show_text(self.verdict, "No flashes were heard of. Try again.", theme.CAUTION)

    def _scroll_to(self, name: str) -> None:
        """Bring a channel into view once, and then leave the scrolling to the operator."""
        names = list(self.traces.names)
        is_laid_out = self.traces.height() >= self.traces.minimumHeight()
        if name != self._scrolled_to and name in names and is_laid_out:
            self._scrolled_to = name
            middle = self.traces.cell(names.index(name)).center()
            self._scroll.ensureVisible(middle.x(), middle.y())

    def _why_no_traces(self, sight: Sight) -> str:
        if sight.problem:
            return sight.problem
        if self.rehearsal:
            return "The simulated patient is starting."
        if sight.traced:
            return f"{sight.traced.name} sends no samples. Start its acquisition."
        if sight.amplifier and not self.light_stream.value:
            return f"Connecting to {sight.amplifier.name}."
        return (
            "Looking for the stream. Start the amplifier's LSL program, and tick “Search the network” if it "
            "runs on another computer.\nWithout an amplifier, choose the simulated patient."
        )

    def _use_suggestion(self) -> None:
        self._pick(self.traces.suggested)
        show_text(self.verdict, f"{self.traces.suggested} follows the flashes, and is chosen.", GOOD)

    def _pick(self, channel: str) -> None:
        self.photodiode.choose(channel)
        if channel != self.traces.suggested:
            show_text(self.verdict, _HINT, theme.TEXT)
        self.edited.emit()

    def _change_amplifier(self) -> None:
        """Each amplifier keeps its own photodiode, so that trying another loses nothing."""
        self._picks[self._picked_for] = (self.light_stream.value, self.photodiode.value)
        self._picked_for = self.amplifier.value
        stream, channel = self._picks.get(self._picked_for, ("", ""))
        self.light_stream.choose(stream)
        self._forget_flashes()
        self._pick(channel)

    def _forget_flashes(self) -> None:
        self._scrolled_to = ""
        self.traces.suggested = ""
        show_text(self.verdict, _HINT, theme.TEXT)

    def _lay_out(self) -> None:
        form = Form()
        form.add(
            "&Amplifier",
            self.amplifier,
            "The stream with the brain's signals. The list holds all that are found.",
        )
        form.addRow("", self.lan)
        form.add(
            "&Photodiode",
            self.photodiode,
            "The channel that sees the patch. It gives each stimulus its time.",
        )
        form.add(
            "&Its stream", self.light_stream, "Change this only if the photodiode has a device of its own."
        )
        left = QWidget()
        left.setFixedWidth(340)
        column = QVBoxLayout(left)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(10)
        column.addLayout(form)
        column.addLayout(row(self.flash, self.use, None))
        column.addWidget(self.verdict)
        self.found.setAlignment(Qt.AlignmentFlag.AlignBottom)
        column.addWidget(self.found, 1)
        self._scroll.setWidget(self.traces)
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(18, 16, 15, 9)
        layout.setSpacing(18)
        layout.addWidget(left)
        layout.addWidget(self._scroll, 1)


def _offered(streams: Sequence[StreamHeader]) -> list[tuple[str, str]]:
    """Streams of one name are told apart by their source."""
    names = [stream.name for stream in streams]
    keys = [s.source_id if names.count(s.name) > 1 and s.source_id else s.name for s in streams]
    return [(f"{key}: {_size(stream)}", key) for key, stream in zip(keys, streams, strict=True)]


def _size(stream: StreamHeader) -> str:
    return f"{counted(len(stream.channels), 'channel')}, {stream.rate_hz:g} Hz"


def _listing(sight: Sight) -> str:
    found = [f"{stream.name[:30]} ({_size(stream)})" for stream in sight.streams]
    found += [f"{name[:30]} (markers)" for name in sight.marker_streams]
    return f"Found: {some(found, 3)}." if found else "No stream is found yet."


def _named_photodiode(stream: StreamHeader | None) -> str:
    """Return the channel that a session would take for the photodiode by itself."""
    try:
        wiring = wire(Settings(), stream) if stream else None
    except InputError:
        return ""
    return wiring.light.channels[wiring.light_column].label if wiring and wiring.light else ""
