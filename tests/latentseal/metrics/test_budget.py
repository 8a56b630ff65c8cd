import jsonschema
import pytest
from pydantic import ValidationError

from latentseal.metrics import Budget
from latentseal.support.settings import Settings


class Config(Settings):
    budget: Budget | None = None


@pytest.mark.parametrize(
    ("given", "label"),
    [
        ({"psnr": 42}, "42 dB"),
        ({"cvvdp": 9.88}, "ColorVideoVDP 9.88"),
        ({"lpips": 0.002}, "LPIPS 0.002"),
        ({"ssimulacra2": 88}, "SSIMULACRA2 88"),
        ("native", "native strength"),
    ],
)
def test_a_budget_is_written_as_it_was_given(given, label):
    config = Config.model_validate({"budget": given})
    assert config.budget.label == label
    assert config.model_dump(mode="json") == {"budget": given}
    assert Config.model_validate_json(config.model_dump_json()) == config == Config(budget=config.budget)
    jsonschema.validate({"budget": given}, Config.model_json_schema())


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        *[
            (given, "give `native`, or one")
            for given in ({}, 42, "Native", {"psnr": None}, {"psnr": 42, "lpips": 0.1})
        ],
        ({"lpip": 0.1}, "unknown key 'lpip'"),
        ({"cvvdp": 10}, "less than 10"),
        ({"lpips": 0}, "greater than 0"),
        ({"psnr": True}, "valid number"),
    ],
)
def test_anything_else_is_refused(given, problem):
    with pytest.raises(ValidationError, match=problem):
        Config.model_validate({"budget": given})
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"budget": given}, Config.model_json_schema())
