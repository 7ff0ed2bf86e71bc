"""The label of a marker, from one or several columns."""

import numpy as np

from ..errors import InputError, suggest
from ..streams import StreamHeader
from ..text.counting import counted
from ..text.typed_tables import column_key

LABEL_TYPE = "label"
"""The type of a first column that names the stimulus alone, while the others only describe it."""


def marker_text(values: np.ndarray) -> str:
    """Return one marker's text. Several channels become tags, and whole numbers lose their point."""
    parts = (
        str(value).strip() if values.dtype.kind != "f" else str(value).removesuffix(".0") for value in values
    )
    return "/".join(part for part in parts if part)


def label_columns(markers: StreamHeader, wanted: int | str) -> slice:
    """Return the columns that make up a marker's label. `wanted` is the setting `events.column`."""
    if isinstance(wanted, str):
        names = [channel.label for channel in markers.channels]
        keys = [column_key(name) for name in names]
        if column_key(wanted) not in keys:
            raise InputError(
                f"events.column is {wanted!r}, which is no column of the markers {markers.name!r}. "
                + suggest(wanted, names)
            )
        wanted = keys.index(column_key(wanted)) + 1
    if wanted > len(markers.channels):
        raise InputError(
            f"events.column is {wanted}, but the marker stream {markers.name!r} has "
            f"{counted(len(markers.channels), 'channel')}. Count from 1, or set it to 0 for all of them."
        )
    if wanted:
        return slice(wanted - 1, wanted)
    return slice(0, 1) if markers.channels[0].type == LABEL_TYPE else slice(None)
