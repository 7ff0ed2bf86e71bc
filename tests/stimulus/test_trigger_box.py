import os
import select

import pytest
from support.processes import wait_for

from vepscope.core.errors import InputError
from vepscope.core.settings.schema import TriggerSettings
from vepscope.stimulus.trigger_box import TriggerBox

termios = pytest.importorskip("termios", reason="pseudo-terminals are POSIX")


def read(terminal, count):
    found = b""
    while len(found) < count and select.select([terminal], [], [], 10)[0]:
        found += os.read(terminal, 100)
    return found


@pytest.mark.parametrize(
    ("box", "baud", "opening", "sent"),
    [
        ("brainproducts", 2_000_000, b"\0", (b"\x0a\0", b"\xc8\0", b"\xff\0")),
        ("biosemi", 115_200, b"\0", (b"\x0a\0", b"\xc8\0", b"\xff\0")),
        ("mmbt-s", 9600, b"\0", (b"\x0a\0", b"\xc8\0", b"\xff\0")),
        ("cedrus", 115_200, b"mp\x0a\0\0\0", (b"mh\x0a\0", b"mh\xc8\0", b"mh\xff\0")),
        (
            "cedrus-xid1",
            115_200,
            b"a10ah\xff\0",
            (b"ah\xf5\0ah\xff\0", b"ah\x37\0ah\xff\0", b"ah\0\0ah\xff\0"),
        ),
        ("bbtk", 115_200, b"RR00", (b"0A00", b"C800", b"FF00")),
    ],
)
def test_each_box_gets_its_bytes(box, baud, opening, sent):
    terminal, port = os.openpty()
    opened = TriggerBox(TriggerSettings(port=os.ttyname(port), box=box))
    assert (
        termios.tcgetattr(port)[5] == getattr(termios, f"B{baud}") and read(terminal, len(opening)) == opening
    )
    for code, expected in zip((10, 200, 255), sent, strict=True):
        opened.send(code)
        assert read(terminal, len(expected)) == expected
    opened.close()
    os.close(terminal)
    os.close(port)


def test_a_missing_port_is_refused_and_a_lost_one_is_only_a_warning(tmp_path):
    with pytest.raises(InputError, match="Plug the box in"):
        TriggerBox(TriggerSettings(port=str(tmp_path / "none")))
    terminal, port = os.openpty()
    opened = TriggerBox(TriggerSettings(port=os.ttyname(port)))
    os.close(terminal)
    opened.send(1)
    assert "The run goes on" in wait_for(lambda: opened.problem)
    opened.send(2)
    opened.close()
    os.close(port)
