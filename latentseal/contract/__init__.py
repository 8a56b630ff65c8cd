"""Test a method or an attack against the contract that the benchmark relies on."""

from latentseal.contract.attack import check_attack
from latentseal.contract.channel import check_channel
from latentseal.contract.covers import synthetic_cover
from latentseal.contract.method import check_method
from latentseal.contract.outcomes import Outcome

__all__ = ["Outcome", "check_attack", "check_channel", "check_method", "synthetic_cover"]
