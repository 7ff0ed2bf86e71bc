"""The named components of the ERP that a user asks for."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from .section import Section


class Component(Section):
    """Where one component is sought."""

    sign: Literal["positive", "negative"]
    from_ms: float = Field(ge=0)
    to_ms: float = Field(le=5000)
    against: str = ""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to_ms <= self.from_ms:
            raise ValueError("from_ms must be below to_ms")
        return self


def _paired(components: dict[str, Component]) -> dict[str, Component]:
    for name, own in components.items():
        other = components.get(own.against)
        if own.against and (other is None or other.sign == own.sign or other.from_ms >= own.to_ms):
            raise ValueError(
                f"{name} is measured against {own.against}, which must be an earlier, opposite one"
            )
    return components


Components = Annotated[dict[Annotated[str, Field(min_length=1)], Component], AfterValidator(_paired)]
