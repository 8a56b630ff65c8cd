import math

import pytest

from latentseal.descriptions.changes import of_objects
from latentseal.descriptions.detector import Detection
from latentseal.descriptions.objects import describe, is_object_list


def seen(kind, x, y, confidence=0.99, side=0.2):
    return Detection(kind, confidence, (x - side / 2, y - side / 2, x + side / 2, y + side / 2))


SCENE = [
    seen("person", 0.45, 0.65),
    seen("teddy bear", 0.85, 0.15),
    seen("person", 0.15, 0.65),
    seen("cup", 0.5, 0.5, side=0.05),
    seen("person", 0.75, 0.75, 0.4),
]
LISTED = "person 46 16 +1, teddy bear 81."
ODDS = math.log(99)


def test_a_list_has_the_places_of_sure_objects_and_counts_the_doubtful():
    assert (describe(SCENE), describe([])) == (LISTED, "nothing.")
    assert is_object_list(LISTED) and is_object_list("nothing.") and not is_object_list("a dog on a bed.")


def test_a_small_drift_or_a_doubtful_object_turning_sure_is_no_change():
    drifted = [seen(each.kind, each.centre[0] + 0.07, each.centre[1], side=each.area**0.5) for each in SCENE]
    assert of_objects(LISTED, drifted).score == pytest.approx(-ODDS)


def test_one_of_several_is_missed_by_its_place_and_a_new_one_by_the_count():
    assert of_objects(LISTED, SCENE[1:])[1:4] == (pytest.approx(ODDS), ["person"], [])
    assert of_objects(LISTED, [seen("dog", 0.5, 0.3), *SCENE])[1:4] == (pytest.approx(ODDS), [], ["dog"])
    crowd = [seen("person", 0.8, 0.3), seen("person", 0.5, 0.2), *SCENE]
    assert of_objects(LISTED, crowd).added == ["person"]


@pytest.mark.parametrize("length", range(len(LISTED)))
def test_a_list_cut_anywhere_reports_nothing_gone_and_trusts_a_new_kind_less(length):
    change = of_objects(LISTED[:length], SCENE)
    assert change.score < ODDS - 2
    assert change.score < 0 or not change.removed
