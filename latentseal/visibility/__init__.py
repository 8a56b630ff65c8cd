"""How visible a mark is, and how to hold it to a budget. Importing this loads no metric."""

from latentseal.visibility.budget import Budget
from latentseal.visibility.metrics import METRICS, Metric
from latentseal.visibility.scorer import Scorer
from latentseal.visibility.search import hold_to_budget
from latentseal.visibility.yardstick import jpeg_yardstick

__all__ = ["METRICS", "Budget", "Metric", "Scorer", "hold_to_budget", "jpeg_yardstick"]
