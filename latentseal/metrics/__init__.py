"""Metrics of text, bits and image quality, each with its card; and how to hold a mark to a budget.

Importing this loads no metric.
"""

from latentseal.metrics.budget import Budget
from latentseal.metrics.catalog import built_in
from latentseal.metrics.image import Scorer, jpeg_reference
from latentseal.metrics.search import hold_to_budget

__all__ = ["Budget", "Scorer", "built_in", "hold_to_budget", "jpeg_reference"]
