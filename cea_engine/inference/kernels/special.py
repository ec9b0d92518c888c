"""The logarithm and the gamma function, without branches so that loops over them vectorise."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from cea_engine.inference.kernels import inlined
from cea_engine.inference.kernels.vector_math import float_from_bits

ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


@intrinsic
def _bits_of(_context: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int64))

    return types.int64(types.float64), generate


@inlined
def log(x: float) -> float:
    """Of a positive number, to 13 digits: x = 2ᵏm with m near 1, and a series for log m."""
    bits = _bits_of(x)
    power = (bits - ROOT_HALF_BITS) >> 52
    m = float_from_bits(bits - (power << 52))
    s = (m - 1) / (m + 1)
    q = s * s
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11 + q * (1 / 13 + q / 15))))))
    return power * 0.6931471805599453 + 2 * s * series


@inlined
def log_gamma_and_digamma(x: float) -> tuple[float, float]:
    """Of a positive number, to 9 digits: Stirling's series at x + 6, and the recurrence back."""
    a, b, c = x * (x + 5), (x + 1) * (x + 4), (x + 2) * (x + 3)
    z = x + 6
    r, log_z, product = 1 / z, log(z), a * b * c
    q = r * r
    stirling = (z - 0.5) * log_z - z + 0.9189385332046727 + r * (1 / 12 - q * (1 / 360 - q * (1 / 1260 - q / 1680)))
    digamma = log_z - r / 2 - q * (1 / 12 - q * (1 / 120 - q * (1 / 252 - q / 240)))
    return stirling - log(product), digamma - (2 * x + 5) * (a * b + a * c + b * c) / product
