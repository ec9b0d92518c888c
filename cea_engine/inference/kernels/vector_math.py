"""Loops over patients, written so that LLVM vectorises them.

Matrices hold one variable a row and one patient a column.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from cea_engine.core.arrays import Floats
from cea_engine.inference.kernels import inlined, step

GRAM_BLOCK = 512


@intrinsic
def float_from_bits(_context: Any, _bits: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@inlined
def exp(x: float) -> float:
    """e**x to 11 digits, with x held within ±300. The C library's version does not vectorise."""
    x = x if x > -300.0 else -300.0
    x = x if x < 300.0 else 300.0
    power = np.rint(x * 1.4426950408889634)
    r = x - power * 0.6931471805599453
    q = r * r
    even = 1 + q * (1 / 2 + q * (1 / 24 + q * (1 / 720 + q * (1 / 40320))))
    series = even + r * (1 + q * (1 / 6 + q * (1 / 120 + q * (1 / 5040 + q * (1 / 362880)))))
    return series * float_from_bits((np.int64(np.int32(power)) + 1023) << 52)


@inlined
def softplus(x: float) -> float:
    """log(1 + e**x) to 11 digits, by the series of the inverse hyperbolic tangent."""
    small = exp(-abs(x))
    s = small / (2 + small)
    q = s * s
    high = 1 / 13 + q * (1 / 15 + q * (1 / 17 + q * (1 / 19 + q * (1 / 21 + q / 23))))
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11 + q * high)))))
    return (x if x > 0 else 0.0) + 2 * s * series


@step
def fill(values: Floats, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@step
def clear(matrix: Floats) -> None:
    for row in range(len(matrix)):
        fill(matrix[row], 0.0)


@step
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@step
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@inlined
def _four_rows(columns: Floats, first: int, width: int, start: int, stop: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Past the last variable it is repeated, so that loops can always take four at a time."""
    last = width - 1
    return (
        columns[min(first, last), start:stop],
        columns[min(first + 1, last), start:stop],
        columns[min(first + 2, last), start:stop],
        columns[min(first + 3, last), start:stop],
    )


@inlined
def _four_values(values: Floats, first: int) -> tuple[float, float, float, float]:
    """Zero past the end."""
    left = len(values) - first
    return (
        values[first] if left > 0 else 0.0,
        values[first + 1] if left > 1 else 0.0,
        values[first + 2] if left > 2 else 0.0,
        values[first + 3] if left > 3 else 0.0,
    )


@inlined
def _add_four(out: Floats, first: int, sums: tuple[float, float, float, float]) -> None:
    for offset in range(min(4, len(out) - first)):
        out[first + offset] += sums[offset]


@step
def predict(columns: Floats, start: int, stop: int, coef: Floats, out: Floats) -> None:
    """The linear predictor of patients start..stop on the first len(coef) variables."""
    fill(out[: stop - start], 0.0)
    for a in range(0, len(coef), 8):
        x0, x1, x2, x3 = _four_rows(columns, a, len(coef), start, stop)
        x4, x5, x6, x7 = _four_rows(columns, a + 4, len(coef), start, stop)
        b0, b1, b2, b3 = _four_values(coef, a)
        b4, b5, b6, b7 = _four_values(coef, a + 4)
        for i in range(stop - start):
            out[i] += (
                b0 * x0[i] + b1 * x1[i] + b2 * x2[i] + b3 * x3[i] + b4 * x4[i] + b5 * x5[i] + b6 * x6[i] + b7 * x7[i]
            )


@step
def add_products(columns: Floats, start: int, stop: int, values: Floats, out: Floats) -> None:
    """out += X'values, for the first len(out) variables."""
    for a in range(0, len(out), 4):
        x0, x1, x2, x3 = _four_rows(columns, a, len(out), start, stop)
        s0 = s1 = s2 = s3 = 0.0
        for i in range(stop - start):
            s0 += values[i] * x0[i]
            s1 += values[i] * x1[i]
            s2 += values[i] * x2[i]
            s3 += values[i] * x3[i]
        _add_four(out, a, (s0, s1, s2, s3))


@step
def add_gram(columns: Floats, start: int, stop: int, width: int, weights: Floats, out: Floats) -> None:
    """Add X'WX to the lower triangle of `out`, in tiles that stay in cache. weights[0] belongs to `start`."""
    for first in range(start, stop, GRAM_BLOCK):
        last = min(first + GRAM_BLOCK, stop)
        weight = weights[first - start : last - start]
        for a in range(0, width, 2):
            upper, lower = columns[a, first:last], columns[min(a + 1, width - 1), first:last]
            for b in range(0, a + 1, 4):
                x0, x1, x2, x3 = _four_rows(columns, b, width, first, last)
                s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = 0.0
                for i in range(last - first):
                    s, t = weight[i] * upper[i], weight[i] * lower[i]
                    s0, s1, s2, s3 = s0 + s * x0[i], s1 + s * x1[i], s2 + s * x2[i], s3 + s * x3[i]
                    t0, t1, t2, t3 = t0 + t * x0[i], t1 + t * x1[i], t2 + t * x2[i], t3 + t * x3[i]
                _add_four(out[a, : a + 1], b, (s0, s1, s2, s3))
                if a + 1 < width:
                    _add_four(out[a + 1, : a + 2], b, (t0, t1, t2, t3))


@step
def cholesky(matrix: Floats, width: int) -> float:
    """Overwrite the lower triangle with its Cholesky factor L, and return log det L."""
    log_determinant = 0.0
    for a in range(width):
        for b in range(a + 1):
            rest = matrix[a, b]
            for c in range(b):
                rest -= matrix[a, c] * matrix[b, c]
            matrix[a, b] = math.sqrt(rest) if a == b else rest / matrix[b, b]
        log_determinant += math.log(matrix[a, a])
    return log_determinant


@step
def solve_lower(factor: Floats, vector: Floats) -> None:
    """vector ← L⁻¹ vector"""
    for a in range(len(vector)):
        rest = vector[a]
        for b in range(a):
            rest -= factor[a, b] * vector[b]
        vector[a] = rest / factor[a, a]


@step
def solve_upper(factor: Floats, vector: Floats) -> None:
    """vector ← L'⁻¹ vector"""
    for a in range(len(vector) - 1, -1, -1):
        vector[a] /= factor[a, a]
        for b in range(a):
            vector[b] -= factor[a, b] * vector[a]
