"""Sharpen a guess: move each part of the canvas into step with the mean of all tiles."""

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.watermark.lite.tile import FREQUENCIES, TILE, draw
from latentseal.watermark.lite.view import View

_BLOCK = TILE // 2
_STIFFNESS = 1e-3


def _block_sums(residue: NDArray, pattern: NDArray) -> NDArray:
    size = (residue.shape[1] // _BLOCK, residue.shape[0] // _BLOCK)
    return cv2.resize(residue * pattern, size, interpolation=cv2.INTER_AREA)


def refine(view: View, symbols: NDArray, residue: NDArray) -> tuple[View, float]:
    """One Gauss-Newton step on the homography, and how far it moved the canvas, in samples."""
    slopes = 2 * np.pi * FREQUENCIES / TILE
    power = np.abs(symbols) ** 2
    curvature = power @ (slopes**2).mean(1) / (power.sum() + 1e-20) + 1e-20
    match, *pulls = (
        _block_sums(residue, np.tile(draw(symbols * factor, (TILE, TILE), (1, 1)), view.tiles))
        for factor in (1, *(-1j * slopes.T))
    )
    # Blocks that are out of step, or hold no mark, have no say until their neighbours draw them in.
    support = np.maximum(cv2.GaussianBlur(match, (0, 0), 1.0), 0).ravel()
    if not support.any():
        return view, 0.0
    trust = np.minimum(support / np.average(support, weights=support) * 2, 1)

    half = np.array(residue.shape[::-1]) / 2
    down, across = np.indices(match.shape).reshape(2, -1)
    x, y = ((np.column_stack([across, down]) + 0.5) * _BLOCK / half - 1).T
    one, zero = np.ones_like(x), np.zeros_like(x)
    along_x = np.column_stack([x, y, one, zero, zero, zero, -x * x, -x * y]) * half[0]
    along_y = np.column_stack([zero, zero, zero, x, y, one, -x * y, -y * y]) * half[1]
    jacobian = np.vstack([along_x, along_y])
    hessian = (jacobian.T * np.tile(support * trust, 2)) @ jacobian * curvature
    hessian += _STIFFNESS * hessian[2, 2] * np.eye(8)
    step = np.linalg.solve(hessian, jacobian.T @ (np.tile(trust, 2) * np.ravel(pulls)))

    to_canvas = np.array([[half[0], 0, half[0] - 0.5], [0, half[1], half[1] - 0.5], [0, 0, 1]])
    change = to_canvas @ (np.eye(3) + np.append(step, 0).reshape(3, 3)) @ np.linalg.inv(to_canvas)
    moved = np.sqrt(np.average((jacobian @ step) ** 2, weights=np.tile(support, 2)))
    return View(view.warp @ change, view.tiles), float(moved)
