from pydantic import Field, NonNegativeFloat

from latentseal.bench.studies.settings import CodecStudy


class Reconstruction(CodecStudy):
    """Autoencoders alone, with Gaussian noise on the latent."""

    sigmas: list[NonNegativeFloat] = Field(default=[0, 0.01])


class TokenLength(Reconstruction):
    shown_by, title, tables = "token_length", "Message length", ("tokens",)


class Ablations(Reconstruction):
    shown_by, title, tables = "ablations", "Ablations", ("ablations", "parameters")


class Sweep(Reconstruction):
    shown_by, title, tables = "sweep", "Sweep", ("sweep",)
