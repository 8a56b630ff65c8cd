"""Test a method, an attack or a metric against the contract that the benchmark relies on."""

from latentseal.cards.contract.attack import check_attack
from latentseal.cards.contract.channel import check_channel
from latentseal.cards.contract.covers import synthetic_cover
from latentseal.cards.contract.method import check_method
from latentseal.cards.contract.metric import check_metric
from latentseal.cards.contract.outcomes import Outcome

__all__ = ["Outcome", "check_attack", "check_channel", "check_method", "check_metric", "synthetic_cover"]
