"""Guess a perspective change from the photo's outline, when a plain fill of any colour surrounds it."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.watermark.lite.tile import TILE
from latentseal.watermark.lite.view import FRAME, View

_TOLERANCES = (0, 12)  # grey levels: an exact fill, then one that was compressed
_LEAST_FILL = 0.4  # of the border
_LEAST_AREA = 0.1  # of the image
_LEAST_FIT = 0.97  # of the quadrilateral that the content's hull must cover


def find_outlines(luma: NDArray) -> Iterator[NDArray]:
    """The four corners of the content in the frame, in order around it, for each way to tell it from fill."""
    border = np.concatenate([luma[0], luma[-1], luma[:, 0], luma[:, -1]])
    fill = int(np.bincount(border).argmax())
    previous = np.zeros((4, 2))
    for tolerance in _TOLERANCES:
        if np.mean(np.abs(border.astype(int) - fill) <= tolerance) < _LEAST_FILL:
            continue
        content = cv2.bitwise_not(cv2.inRange(luma, fill - tolerance, fill + tolerance))
        if tolerance:
            # A majority vote removes the ringing around a compressed edge.
            content = cv2.inRange(cv2.blur(content, (7, 7), borderType=cv2.BORDER_REPLICATE), 128, 255)
        contours, _ = cv2.findContours(content, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        if not contours:
            return
        # A photo that is partly of the fill's colour falls into pieces; a page has text beside the photo.
        for points in (np.vstack(contours), max(contours, key=cv2.contourArea)):
            hull = cv2.convexHull(points).astype(np.float32)
            area = cv2.contourArea(hull)
            if len(hull) < 4 or not _LEAST_AREA < area / luma.size < 0.98:
                continue
            quadrilateral = cv2.approxPolyN(hull, 4).reshape(-1, 2)
            if len(quadrilateral) != 4 or area < _LEAST_FIT * cv2.contourArea(quadrilateral):
                continue
            corners = (quadrilateral + 0.5) * FRAME / np.array(luma.shape[::-1]) - 0.5
            if np.abs(np.sort(corners, 0) - previous).max() > 1:
                previous = np.sort(corners, 0)
                yield corners


def outline_view(corners: NDArray, tiles: int) -> View:
    """The view in which `tiles` by `tiles` fill the outline."""
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * tiles * TILE - 0.5
    return View(cv2.getPerspectiveTransform(np.float32(square), np.float32(corners)), (tiles, tiles))
