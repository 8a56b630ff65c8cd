"""Tamper with a photo: remove an object, or paste one in."""

from collections.abc import Sequence

import cv2
import numpy as np

from latentseal.descriptions.detector import Detection
from latentseal.protocols import Pixels

_LEAST_CONFIDENCE = 0.9
_AREAS = (0.02, 0.4)
"""Of an object that is removed or copied, as a share of its photo."""
_PASTED_AREAS = (0.04, 0.16)
_INPAINTED_SIDE = 256


def chosen_object(detections: Sequence[Detection], rng: np.random.Generator) -> Detection | None:
    clear = [
        each
        for each in detections
        if each.confidence >= _LEAST_CONFIDENCE and _AREAS[0] <= each.area <= _AREAS[1]
    ]
    return clear[rng.integers(len(clear))] if clear else None


def region(image: Pixels, found: Detection) -> tuple[slice, slice]:
    left, top, right, bottom = np.array(found.box) * np.tile(image.shape[1::-1], 2)
    return slice(int(top), int(np.ceil(bottom))), slice(int(left), int(np.ceil(right)))


def removed(image: Pixels, found: Detection) -> Pixels:
    """Its box is filled in from the edges (Telea, 2004), on a small copy, since the filling is smooth."""
    mask = np.zeros(image.shape[:2], np.uint8)
    mask[region(image, found)] = 255
    small = (_INPAINTED_SIDE, _INPAINTED_SIDE)
    picture, hole = (cv2.resize(each, small, interpolation=cv2.INTER_AREA) for each in (image, mask))
    filling = cv2.resize(cv2.inpaint(picture, hole, 3, cv2.INPAINT_TELEA), image.shape[1::-1])
    return np.where(mask[..., None] > 0, filling, image)


def pasted(image: Pixels, donor: Pixels, found: Detection, rng: np.random.Generator) -> Pixels:
    """The donor's box, at a random size and place."""
    patch, size = donor[region(donor, found)], np.array(image.shape[:2])
    scale = np.sqrt(rng.uniform(*_PASTED_AREAS) * size.prod() / patch[..., 0].size)
    scale = min(scale, *(size / patch.shape[:2]))
    height, width = np.maximum(1, scale * np.array(patch.shape[:2])).astype(int)
    top, left = rng.integers(size - (height, width) + 1)
    result = image.copy()
    result[top : top + height, left : left + width] = cv2.resize(
        patch, (width, height), interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    )
    return result
