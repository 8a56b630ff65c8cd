"""The config key `budget`: how visible every method's mark may be."""

from typing import Annotated, Any

from pydantic import Field, GetJsonSchemaHandler, model_serializer, model_validator

from latentseal.metrics.catalog import built_in
from latentseal.support.settings import Settings

_NATIVE = "native"


class Budget(Settings):
    """One score that every marked image is held to, or `native` for each method's own strength."""

    psnr: Annotated[float, Field(ge=20, le=60, strict=True)] | None = None
    cvvdp: Annotated[float, Field(gt=0, lt=10, strict=True)] | None = None
    lpips: Annotated[float, Field(gt=0, lt=1, strict=True)] | None = None
    ssimulacra2: Annotated[float, Field(gt=0, lt=100, strict=True)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_score_or_native(cls, given: Any) -> Any:
        if given == _NATIVE:
            return {}
        if not isinstance(given, dict) or len(given) != 1 or None in given.values():
            raise ValueError(
                "give `native`, or one score: {psnr: 42}, {cvvdp: 9.88}, {lpips: 0.002} or {ssimulacra2: 88}"
            )
        return given

    @model_serializer
    def _as_written(self) -> str | dict[str, float]:
        return {self.metric: self.target} if self.metric else _NATIVE

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        schema = handler.resolve_ref_schema(handler(core))
        if "properties" in schema:
            scores = {name: field["anyOf"][0] for name, field in schema.pop("properties").items()}
            one_score = {key: schema.pop(key) for key in ("type", "additionalProperties")}
            one_score |= {"properties": scores, "minProperties": 1, "maxProperties": 1}
            schema["anyOf"] = [{"const": _NATIVE}, one_score]
        return schema

    @property
    def metric(self) -> str | None:
        """The name of the score; None for `native`."""
        return next((name for name, value in self if value is not None), None)

    @property
    def target(self) -> float:
        """The score to meet; NaN for `native`."""
        return getattr(self, self.metric) if self.metric else float("nan")

    @property
    def label(self) -> str:
        """The budget in words that can follow "at" in a caption."""
        if self.metric is None:
            return "native strength"
        return (
            f"{self.target:g} dB"
            if self.metric == "psnr"
            else f"{built_in(self.metric).heading} {self.target:g}"
        )
