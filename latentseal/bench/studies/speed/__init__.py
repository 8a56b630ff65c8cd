from pydantic import Field, PositiveInt

from latentseal.bench.studies.settings import MethodStudy, Study


class DecodingSpeed(MethodStudy):
    measured_by, shown_by = "measure_decoding", "decoding"
    title = "Decoding speed"
    tables = ("speed", "throughput", "gpu_memory")
    figures = ("speed",)
    timed = True
    batch_sizes: list[PositiveInt] = Field(default=[1, 8, 32, 128])
    repeats: PositiveInt = 5
    torch_on_cpu: bool = False
    """Time LLMZip's model in torch, and through transformers' `generate`, even without a GPU."""


class RotationSpeed(Study):
    """The four generators of Haar rotations that the paper times."""

    measured_by, shown_by = "measure_rotations", "rotation"
    title = "Drawing a rotation"
    tables = ("rotation",)
    timed = True
    dimensions: list[PositiveInt] = Field(default=[32, 64, 128, 256])
    batch_sizes: list[PositiveInt] = Field(default=[1, 4, 16, 64, 256])
    repeats: PositiveInt = 5
    gpu: bool = False
    """Ask a cluster for a GPU, on which the paper times its two torch generators."""

    def asks_for_gpu(self) -> bool:
        return self.gpu
