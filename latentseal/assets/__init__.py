"""Models and data sets by name: the user's copy if there is one, else fetched once, verified and cached."""

from latentseal.assets.availability import require
from latentseal.assets.entries import names, publishable_photos
from latentseal.assets.store import can_fetch, describe, is_local, locate

__all__ = ["can_fetch", "describe", "is_local", "locate", "names", "publishable_photos", "require"]
