"""The one place that loads liblsl, so that discovery never leaves this computer by accident."""

import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

from .errors import InputError
from .streams import StreamHeader

log = logging.getLogger(__name__)

_HOST = re.compile(r"[A-Za-z0-9]([A-Za-z0-9._-]*[A-Za-z0-9])?")
_scope: str | None = None


def config_text(peers: Sequence[str] = (), lan: bool = False) -> str:
    """Return the liblsl configuration for this computer, some named peers, or the local network."""
    for peer in peers:
        # liblsl answers a configuration that it cannot parse by broadcasting.
        if not _HOST.fullmatch(peer):
            raise InputError(f"streams.peers holds {peer!r}. Give each as a host name or an IPv4 address.")
    machine = ["ResolveScope = machine", "ListenAddress = 127.0.0.1", "Interfaces = {127.0.0.1}"]
    lines = [
        *("[ports]", "IPv6 = disable"),
        *("[multicast]", *(["ResolveScope = link"] if lan else machine)),
        *("[log]", "level = -2"),
        # A query holds one of LSL's 32 ports for this long, and an outlet that gets none cannot be found.
        *("[tuning]", "UnicastMaxRTT = 1", "MulticastMaxRTT = 1"),
        *("[lab]", f"KnownPeers = {{{', '.join(['127.0.0.1', *peers])}}}"),
    ]
    return "\n".join(lines) + "\n"


def own_config() -> Path | None:
    """Return the user's configuration file, looking where liblsl does."""
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():
            raise InputError(
                f"LSLAPICFG names {named}, which is no file, so LSL would broadcast to the whole network. "
                "Correct or unset it."
            )
        return Path(named)
    places = (Path("lsl_api.cfg"), Path.home() / "lsl_api/lsl_api.cfg", Path("/etc/lsl_api/lsl_api.cfg"))
    return next((place for place in places if place.is_file()), None)


def load_lsl(peers: Sequence[str] = (), lan: bool = False) -> ModuleType:
    """Return pylsl. liblsl reads its configuration once, so only the first call's arguments count."""
    global _scope
    if _scope is None:
        text = config_text(peers, lan)
        own = own_config()
        try:
            import pylsl
        except (RuntimeError, OSError) as error:
            raise InputError(
                f"The LSL library cannot be loaded ({str(error).splitlines()[0]}). pylsl brings none for "
                "Linux on ARM or with a glibc before 2.35. Install conda-forge's liblsl, and name its file "
                "in PYLSL_LIB."
            ) from None

        if own:
            _scope = f"LSL searched as your configuration {own} says."
            if lan or peers:
                log.warning("Your LSL configuration %s applies, and not --lan or streams.peers.", own)
        else:
            pylsl.set_config_content(text)
            where = " and ".join(["the local network" if lan else "this computer", *peers])
            _scope = f"LSL searched {where}."
            if not lan:
                _scope += " For another computer, pass --lan or list it in streams.peers."
    import pylsl

    return pylsl


def search_scope() -> str:
    """Say where discovery looks, for a message about a missing stream."""
    return _scope or ""


def open_outlet(header: StreamHeader, total_samples: int | None = None) -> Any:
    """Publish a stream with all the metadata of its header. A recorder ends after `total_samples`."""
    pylsl = load_lsl()
    shape = (len(header.channels), header.rate_hz, header.format)
    info = pylsl.StreamInfo(header.name or "unnamed", header.type, *shape, header.source_id)
    desc = ElementTree.fromstring(header.xml).find("desc")
    desc = ElementTree.Element("desc") if desc is None else desc
    if total_samples is not None:
        _child(_child(desc, "vepscope"), "total_samples").text = str(total_samples)
    pending = [(desc, info.desc())]
    while pending:
        source, target = pending.pop()
        for element in source:
            if len(element):
                pending.append((element, target.append_child(element.tag)))
            else:
                target.append_child_value(element.tag, element.text or "")
    return pylsl.StreamOutlet(info)


def _child(parent: ElementTree.Element, tag: str) -> ElementTree.Element:
    found = parent.find(tag)
    return ElementTree.SubElement(parent, tag) if found is None else found
