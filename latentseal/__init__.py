"""Hide text in photos, and read it back."""

from latentseal.errors import LatentSealError

__all__ = ["LatentSealError"]
