"""vepscope beside its peers, in one run. Linux only, as it reads /proc.

Usage: python benchmarks/speed.py [--minutes M] [NAME ...], with names from the list that --help prints.
"""

import argparse
import os
import uuid
from pathlib import Path
from tempfile import TemporaryDirectory

import speed_live
import speed_offline

from vepscope.core.lsl import config_text


def main() -> None:
    names = (
        "live-cpu",
        "session",
        "dartboard",
        "largest",
        "bootstrap",
        "reading",
        "importing",
        "analyze",
        "scaling",
        "hour",
        "help",
    )
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument("--minutes", type=float, default=30, help="length of `session` and `dartboard`")
    asked = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the peers were compiled when they were installed
    for name in asked.names or names:
        with TemporaryDirectory(prefix="vepscope-speed-") as scratch:
            folder = Path(scratch)
            (folder / "lsl.cfg").write_text(f"{config_text()}SessionID = {uuid.uuid4().hex}\n")
            os.environ["LSLAPICFG"] = str(folder / "lsl.cfg")
            if name in ("session", "dartboard"):
                lines = speed_live.long_session(folder, name, asked.minutes)
            else:
                lines = getattr(
                    speed_live if name in ("live-cpu", "largest") else speed_offline, name.replace("-", "_")
                )(folder)
            for line in lines:
                print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main()
