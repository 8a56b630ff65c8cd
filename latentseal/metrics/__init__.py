"""Metrics of text, bits and image quality, each with its card; and how to hold a mark to a budget.

Importing this loads no metric.
"""

from typing import Any

from latentseal.metrics import catalog
from latentseal.metrics.budget import Budget
from latentseal.metrics.catalog import Metric, built_in
from latentseal.metrics.image import Scorer, jpeg_reference
from latentseal.metrics.search import hold_to_budget

__all__ = ["Budget", "Metric", "Scorer", "built_in", "hold_to_budget", "jpeg_reference"]


def __getattr__(name: str) -> Any:
    if name == "METRICS":
        return catalog.METRICS
    if name == "jpeg_yardstick":  # its name in the second release
        return jpeg_reference
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
