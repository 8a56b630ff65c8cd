"""The shape of the paper's autoencoder."""

from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from latentseal.support.settings import Settings

_RELEASED = {
    "tokens": 28,
    "lora_targets": ("attn.Wqkv", "attn.Wo", "mlp.Wi", "mlp.Wo"),
    "tied_output": False,
    "positions": False,
    "scaled_embeddings": False,
    "dropout": 0,
}


class Architecture(Settings):
    """The defaults are the appendix's. `variant: released` changes them to the authors' checkpoint's."""

    variant: Literal["appendix", "released"] = "appendix"
    tokens: PositiveInt = 30
    """Of the message, not counting [CLS] and [SEP]."""
    pooling: Literal["cls", "mean", "learned"] = "cls"
    latent: PositiveInt | None = 256
    """Also the decoder's width. Null removes the bottleneck: the latent is then as wide as the encoder."""
    hidden: PositiveInt = 512
    """The sweep's "Hidden": the decoder's feed-forward layers are four times as wide."""
    layers: PositiveInt = 10
    heads: PositiveInt = 8
    dropout: float = Field(default=0.01, ge=0, lt=1)
    tied_output: bool = True
    positions: bool = True
    """Whether the decoder adds sinusoidal positions."""
    scaled_embeddings: bool = True
    """Whether it multiplies embeddings by the square root of its width."""
    lora_rank: PositiveInt = 32
    lora_alpha: PositiveFloat = 64
    lora_targets: tuple[Literal["attn.Wqkv", "attn.Wo", "mlp.Wi", "mlp.Wo"], ...] = Field(
        default=("attn.Wqkv",), min_length=1
    )

    @model_validator(mode="before")
    @classmethod
    def _start_from_variant(cls, given: Any) -> Any:
        is_released = isinstance(given, dict) and given.get("variant") == "released"
        return _RELEASED | given if is_released else given

    @model_validator(mode="after")
    def _heads_share_the_width(self) -> Self:
        if self.latent and self.latent % self.heads:
            raise ValueError(f"latent ({self.latent}) must be a multiple of heads ({self.heads})")
        return self
