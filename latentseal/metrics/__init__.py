"""How visible a mark is, and how to hold it to a budget. Importing this loads no metric."""

from latentseal.metrics.budget import Budget
from latentseal.metrics.catalog import METRICS, Metric
from latentseal.metrics.image import Scorer, jpeg_yardstick
from latentseal.metrics.search import hold_to_budget

__all__ = ["METRICS", "Budget", "Metric", "Scorer", "hold_to_budget", "jpeg_yardstick"]
