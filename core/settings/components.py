"""The named components of the ERP that a user asks for."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..events import selected
from .section import Section

_Limit = Annotated[float, Field(ge=0)]
_Limits = _Limit | dict[str, _Limit]
"""One limit for all conditions, or one for those that each pattern selects. 0: none."""


def limit_for(limits: float | dict[str, float], condition: str) -> float:
    """Return the limit that applies to a condition, or 0."""
    if not isinstance(limits, dict):
        return limits
    return next((limit for pattern, limit in limits.items() if selected(condition, [pattern])), 0)


class Component(Section):
    """Where one component is sought."""

    sign: Literal["positive", "negative"]
    from_ms: float = Field(ge=0)
    to_ms: float = Field(le=5000)
    against: str = ""
    channel: str = ""
    latest_ms: _Limits = 0
    widest_difference_ms: _Limits = 0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to_ms <= self.from_ms:
            raise ValueError("from_ms must be below to_ms")
        return self


def _paired(components: dict[str, Component]) -> dict[str, Component]:
    for name, own in components.items():
        other = components.get(own.against)
        if own.against and other is None:
            raise ValueError(f"{name} is measured against {own.against}, which is not among the components")
        if other and (other.sign == own.sign or other.from_ms >= own.from_ms):
            raise ValueError(
                f"{name} is measured against {own.against}, which must be an earlier, opposite one"
            )
    return components


Components = Annotated[dict[Annotated[str, Field(min_length=1)], Component], AfterValidator(_paired)]
