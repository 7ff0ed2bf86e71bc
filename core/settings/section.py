"""What all groups of settings share."""

from pydantic import BaseModel, BeforeValidator, ConfigDict


def _listed(value: object) -> object:
    if isinstance(value, list | tuple):
        return value
    return () if value == "" else (value,)


Listed = BeforeValidator(_listed)
"""Lets one value stand for a list of one."""


class Section(BaseModel):
    """A group of settings that cannot change, and that refuses unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        validate_default=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )
