"""The `vepscope` command."""

import os
import sys
from typing import Annotated

import typer

from ..core.errors import InputError
from . import analyze, bedside, bridges, monitor, present, start, streams, studies

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

for command in (
    start.start,
    bedside.demo,
    present.init,
    bedside.check,
    bedside.session,
    present.present,
    streams.record,
    monitor.monitor,
    streams.replay,
    streams.simulate,
    bridges.fieldtrip,
    bridges.brainflow,
    analyze.inspect,
    analyze.analyze,
    studies.group,
    studies.sources,
    studies.export,
):
    app.command()(command)
app.command(hidden=True)(start.check_setup)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("vepscope", version("vepscope"))
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Visual evoked responses at the bedside. Begin with `vepscope start`.

    A research tool, and not a medical device. Exit status: 0 done, 2 bad input or settings, 1 anything else.
    """


def main() -> None:
    """Run the command, and turn bad input into one message and exit status 2."""
    if sys.argv[1:2] not in (["start"], ["analyze"], ["group"], ["sources"]):
        # Idle BLAS threads spin, and would take the cores that the recorder and the presenter need.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):  # a Windows pipe has no µ
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    status = _run()
    if terminal := sys.modules.get("vepscope.cli.terminal"):  # which --help does not load
        terminal.finish_printing(status)
    sys.exit(status)


def _run() -> int:
    try:
        app(prog_name="vepscope")
    except SystemExit as ended:
        return int(ended.code or 0)
    except (InputError, OSError) as error:
        from .terminal import say

        say(f"Error: {error}", "red", error=True)
        return 2 if isinstance(error, InputError) else 1
    return 0
