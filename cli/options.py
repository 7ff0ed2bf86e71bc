"""The options that commands share. Nothing heavy is imported here, so that --help is quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

if TYPE_CHECKING:
    from ..core.session_folder import SessionFolder
    from ..core.settings.schema import Settings


def positive(value: float | None) -> float | None:
    """Refuse an option's value unless it is above 0."""
    if value is not None and not 0 < value < float("inf"):
        raise BadParameter("give a number above 0.")
    return value


Config = Annotated[
    str | None,
    Option(
        metavar="FILE_OR_PRESET",
        help="Settings file, or a preset such as survey, objects, words or dartboard.",
    ),
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change one setting, as in line.hz=50. Repeatable."),
]
Seed = Annotated[int | None, Option(metavar="N", help="Seed for every random choice.", show_default=False)]
Duration = Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long.", callback=positive)]
Headless = Annotated[bool, Option("--headless", help="Show progress in the terminal, and no monitor window.")]
Lan = Annotated[
    bool, Option("--lan", help="Look for streams on the local network, and not just this computer.")
]
SessionOut = Annotated[
    Path | None, Option(metavar="DIR", help="Session folder. Default: named by date and time.")
]
Flashing = Annotated[
    bool,
    Option("--accept-flashing", help="Confirm that stimuli faster than 3 Hz are safe for this participant."),
]
NoPresenter = Annotated[
    bool, Option("--no-presenter", help="The stimuli come from another computer or program.")
]
Owner = Annotated[str, Option("--owner", hidden=True)]  # the token that a session gives its own presenter
Supervised = Annotated[bool, Option("--supervised", hidden=True)]


def settings_from(
    config: str | None,
    overrides: list[str] | None,
    seed: int | None = None,
    session: "SessionFolder | None" = None,
) -> "Settings":
    """Load the settings that the options name. A session's stored ones stand in for --config."""
    from ..core.settings.file import load_settings

    return load_settings(config or (session.settings if session else None), with_seed(overrides, seed))


def with_seed(overrides: list[str] | None, seed: int | None) -> list[str]:
    """Return the overrides, with --seed as one more."""
    return [*(overrides or ()), *([] if seed is None else [f"seed={seed}"])]
