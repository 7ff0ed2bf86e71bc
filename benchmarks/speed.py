"""vepscope beside its peers, in one run. Linux only, as it reads /proc.

Usage: python benchmarks/speed.py [--minutes M] [NAME ...], with names from the list that --help prints.
"""

import argparse
import os
import uuid
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import speed_ending
import speed_live
import speed_offline

from vepscope.core.lsl import config_text

Benchmark = Callable[[Path], Iterator[str]]


def benchmarks(minutes: float) -> dict[str, Benchmark]:
    return {
        "live-cpu": speed_live.live_cpu,
        "session": partial(speed_live.long_session, name="session", minutes=minutes),
        "dartboard": partial(speed_live.long_session, name="dartboard", minutes=minutes),
        "largest": speed_live.largest,
        "ending": partial(speed_ending.ending, name="ending", minutes=minutes),
        "ending-dartboard": partial(speed_ending.ending, name="dartboard", minutes=minutes),
        "follow": speed_live.following,
        "conditions": speed_offline.conditions,
        "flat": speed_offline.flat,
        "bootstrap": speed_offline.bootstrap,
        "reading": speed_offline.reading,
        "importing": speed_offline.importing,
        "analyze": speed_offline.analyze,
        "scaling": speed_offline.scaling,
        "hour": speed_offline.hour,
        "help": speed_offline.help,
    }


def main() -> None:
    names = list(benchmarks(0))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument("--minutes", type=float, default=30, help="length of the long recordings")
    asked = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the peers were compiled when they were installed
    for name in asked.names or names:
        with TemporaryDirectory(prefix="vepscope-speed-") as scratch:
            folder = Path(scratch)
            (folder / "lsl.cfg").write_text(f"{config_text()}SessionID = {uuid.uuid4().hex}\n")
            os.environ["LSLAPICFG"] = str(folder / "lsl.cfg")
            for line in benchmarks(asked.minutes)[name](folder):
                print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main()
