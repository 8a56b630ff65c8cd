"""The shape of the paper's autoencoder."""

from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from latentseal.support.settings import Settings
from latentseal.training.settings import GrowingSettings, added

_RELEASED = {
    "tokens": 28,
    "lora_targets": ("attn.Wqkv", "attn.Wo", "mlp.Wi", "mlp.Wo"),
    "tied_output": False,
    "positions": False,
    "scaled_embeddings": False,
    "dropout": 0,
}
_SMALL = {
    "from_scratch": {},
    "hidden": 96,
    "layers": 2,
    "heads": 4,
    "dropout": 0,
    "positions": "learned",
    "tied_output": False,
}
_VARIANTS = {"released": _RELEASED, "small": _SMALL}


class FromScratch(Settings):
    """An encoder as wide as the latent, and a tokenizer, both learnt from the corpus alone."""

    vocabulary: int = Field(default=2048, ge=259)
    """At least the 256 bytes, [CLS], [SEP] and [PAD]."""
    encoder_layers: PositiveInt = 2
    encoder_inner: PositiveInt = 256
    """The width of its feed-forward layers."""
    place_rank: PositiveInt | None = 10
    """Each position learns a subspace of the latent with this many dimensions, for its token to be written
    to and read from. The paper has none (null), but on a CPU's budget the network then learns far less."""


class Architecture(GrowingSettings):
    """The defaults are the appendix's. Another `variant` has other defaults."""

    variant: Literal["appendix", "released", "small"] = "appendix"
    """`released` is the authors' checkpoint; `small` trains on a CPU."""
    from_scratch: FromScratch | None = added(None)
    """If set, it takes the place of the backbone and its LoRA adapters."""
    encoder_layers: PositiveInt | None = added(None)
    """If set, only so many of the backbone's first layers are kept."""
    tokens: PositiveInt = 30
    """Of the message, not counting [CLS] and [SEP]."""
    pooling: Literal["cls", "mean", "learned"] = "cls"
    latent: PositiveInt | None = 256
    """The width of the latent and of the decoder. With null, the latent is as wide as the encoder."""
    hidden: PositiveInt = 512
    """The sweep's "Hidden": the decoder's feed-forward layers are four times as wide."""
    layers: PositiveInt = 10
    heads: PositiveInt = 8
    dropout: float = Field(default=0.01, ge=0, lt=1)
    tied_output: bool = True
    positions: bool | Literal["learned"] = True
    """Whether the decoder adds sinusoidal positions, or learned ones."""
    scaled_embeddings: bool = True
    """Whether it multiplies embeddings by the square root of its width."""
    scaled_latent: bool = added(False)
    """Whether it reads the latent times the square root of its width. The paper's does not."""
    lora_rank: PositiveInt = 32
    lora_alpha: PositiveFloat = 64
    lora_targets: tuple[Literal["attn.Wqkv", "attn.Wo", "mlp.Wi", "mlp.Wo"], ...] = Field(
        default=("attn.Wqkv",), min_length=1
    )

    @model_validator(mode="before")
    @classmethod
    def _start_from_variant(cls, given: Any) -> Any:
        return _VARIANTS.get(str(given.get("variant")), {}) | given if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.latent and self.latent % self.heads:
            raise ValueError(f"latent ({self.latent}) must be a multiple of heads ({self.heads})")
        if self.from_scratch and not self.latent:
            raise ValueError("an encoder from scratch is as wide as the latent, so latent cannot be null")
        if self.from_scratch and self.latent and (self.from_scratch.place_rank or 0) > self.latent:
            raise ValueError(f"place_rank cannot exceed latent ({self.latent})")
        if self.from_scratch and self.encoder_layers:
            raise ValueError(
                "an encoder from scratch has no backbone to cut; set from_scratch.encoder_layers"
            )
        if self.variant == "small" and not self.from_scratch:
            raise ValueError("the variant `small` has no backbone, so from_scratch cannot be null")
        return self
