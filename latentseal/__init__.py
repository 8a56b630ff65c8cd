"""Hide text in photos, and read it back."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from latentseal.errors import LatentSealError, LatentSealWarning

if TYPE_CHECKING:
    from latentseal.api import embed, embed_file, extract, fit
    from latentseal.protocols import Extraction

__all__ = ["Extraction", "LatentSealError", "LatentSealWarning", "embed", "embed_file", "extract", "fit"]

DEFAULT_METHOD = "bigram-ecc"
READ_BY_DEFAULT = (DEFAULT_METHOD, "latentseal-lite")
"""The methods that `extract` tries when it is given none. They share one channel."""
DEFAULT_PSNR = 42.0
DEFAULT_QUALITY = 95

# On a GPU, transformers would fetch native code from the hub and run it. No catalog pins that code, and a
# compute node has no network. Only this switch also reaches the models that libraries and plug-ins load.
os.environ.setdefault("USE_HUB_KERNELS", "NO")


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` and the Snakefile do not wait for numpy and Pillow.
    if name in __all__:
        return getattr(importlib.import_module("latentseal.api"), name)
    raise AttributeError(f"module 'latentseal' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
