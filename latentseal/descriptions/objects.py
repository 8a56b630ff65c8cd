"""Describe a photo as a list of its objects and their places, and check such a list against a photo.

In "person 46 72 +1, dog 35, chair +2." a pair of digits is the column and the row of an object's centre, in
tenths from the top left. "+2" counts further ones, which are doubtful or too many. Only a whole list ends in
a full stop. The constants were chosen on COCO train2017.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from latentseal.descriptions.detector import Detection

_SURE, _DOUBTFUL = 0.9, 0.1
_LISTED_AREA, _STILL_THERE_AREA, _NEW_AREA = 0.018, 0.012, 0.03
"""Shares of the photo. They differ, so that a box that shrinks or grows a little is no change."""
_CELLS = 10
_DRIFT = 0.04
"""How far outside its cell an object's centre may be found, as a share of the side."""
_MOST_PLACES = 6
_UNLISTED = 3.0
"""What the evidence of a new kind loses if the list was cut short, and might have had it."""
_EXTREME = 0.01
_NOTHING = "nothing."
_ENTRY = re.compile(r"(?P<kind>[a-z]+(?: [a-z]+)?)(?P<places>(?: \d\d)*)(?: \+(?P<more>\d+))?(?P<end>[,.]?)")


class Evidence(NamedTuple):
    log_odds: float
    """That it is so, by the detector's confidence."""
    kind: str
    is_added: bool


def describe(detections: Sequence[Detection]) -> str:
    """The most confident kinds come first, so that a list that is cut short loses the least."""
    by_kind = defaultdict(list)
    for each in detections:
        if each.confidence >= _DOUBTFUL and each.area >= _LISTED_AREA:
            by_kind[each.kind].append(each)
    entries = []
    for kind, found in by_kind.items():
        places = [_place(each) for each in found if each.confidence >= _SURE][:_MOST_PLACES]
        more = [f"+{len(found) - len(places)}"] if len(found) > len(places) else []
        entries.append(" ".join([kind, *places, *more]))
    return f"{', '.join(entries)}." if entries else _NOTHING


def is_object_list(text: str) -> bool:
    first = _ENTRY.match(text)
    return text == _NOTHING or bool(first and (first["places"] or first["more"]))


def evidence(listed: str, detections: Sequence[Detection]) -> list[Evidence]:
    """Weigh the evidence that a listed object is gone, or that one was added. The strongest comes first."""
    entries = {entry["kind"]: entry for entry in _ENTRY.finditer(listed)}
    found = [each for entry in entries.values() for each in _gone(entry, detections)]
    for kind in dict.fromkeys(each.kind for each in detections):
        entry = entries.get(kind)
        count = len(entry["places"].split()) + int(entry["more"] or 0) if entry else 0
        now = [each for each in detections if each.kind == kind and each.area >= _NEW_AREA]
        is_counted = bool(entry["end"]) if entry else listed.endswith(".")
        if len(now) > count:
            found.append(
                Evidence(_log_odds(now[count].confidence) - _UNLISTED * (not is_counted), kind, True)
            )
    return sorted(found, reverse=True)


def _gone(entry: re.Match[str], detections: Sequence[Detection]) -> Iterator[Evidence]:
    for place, count in Counter(entry["places"].split()).items():
        there = [
            each.confidence
            for each in detections
            if each.kind == entry["kind"] and each.area >= _STILL_THERE_AREA and _is_near(each, place)
        ]
        yield Evidence(-_log_odds(there[count - 1] if len(there) >= count else 0), entry["kind"], False)


def _place(found: Detection) -> str:
    return "".join(str(min(int(_CELLS * along), _CELLS - 1)) for along in found.centre)


def _is_near(found: Detection, place: str) -> bool:
    offsets = (along - (int(digit) + 0.5) / _CELLS for along, digit in zip(found.centre, place, strict=True))
    return all(abs(offset) <= 0.5 / _CELLS + _DRIFT for offset in offsets)


def _log_odds(confidence: float) -> float:
    confidence = min(max(confidence, _EXTREME), 1 - _EXTREME**2)
    return math.log(confidence / (1 - confidence))
