"""Tells a recording's own presenter from any other, although all have the same name and source id."""

import logging
from xml.etree import ElementTree

from ...core.presenter_streams import OTHER_PRESENTER_TYPE, OUR_MARKERS, PresenterId, presenter_id
from ...core.streams import StreamHeader, parse_header
from .inlet import Inlet

log = logging.getLogger(__name__)


class OwnPresenter:
    """Judges each presenter once, when the first of its streams appears.

    A session that starts its own presenters gives them its `owner` token, and takes no other. Any other
    recording takes the first presenter that names no other participant, and then its restarts on that
    computer.
    """

    def __init__(self, participant: str, owner: str) -> None:
        self._participant = participant
        self._owner = owner
        self._latest: tuple[PresenterId, Inlet] | None = None
        self._objections: dict[str, str] = {}

    def admit(self, inlet: Inlet) -> bool:
        """Say whether a stream is to be recorded.

        Another presenter's markers are, under a header that no analysis takes unless it is told to.
        """
        presenter = presenter_id(inlet.header)
        if presenter is None:
            return True
        process = presenter.process or inlet.uid
        if process not in self._objections:
            self._objections[process] = self._objection(presenter)
        objection = self._objections[process]
        if not objection:
            self._latest = (presenter, inlet)
            return True
        if inlet.header.source_id != OUR_MARKERS:
            return False
        inlet.header = _set_apart(inlet.header, f"{presenter}, {objection}")
        log.warning("Another presenter is heard, and is not taken up: %s.", inlet.header.source_id)
        return True

    def _objection(self, presenter: PresenterId) -> str:
        if self._owner:
            return "" if presenter.owner == self._owner else "which this session did not start"
        if self._participant and presenter.participant not in ("", self._participant):
            return f"while this recording is of {self._participant}"
        if self._latest is None:
            return ""
        own, inlet = self._latest
        if presenter.host != own.host:
            return f"while this recording's is on {own.host}"
        if own.process and inlet.outlet_answers():
            return "while this recording's was still running"
        return ""


def _set_apart(header: StreamHeader, description: str) -> StreamHeader:
    info = ElementTree.fromstring(header.xml)
    texts = {"name": f"other-presenter-{header.id}", "type": OTHER_PRESENTER_TYPE, "source_id": description}
    for element in info:
        element.text = texts.get(element.tag, element.text)
    return parse_header(header.id, '<?xml version="1.0"?>' + ElementTree.tostring(info, encoding="unicode"))
