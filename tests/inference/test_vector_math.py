import numba
import numpy as np
import pytest

from cea_engine.inference.kernels import vector_math as fast


@numba.njit
def elementwise(x):
    out = np.empty((len(x), 2))
    for i in range(len(x)):
        out[i, 0], out[i, 1] = fast.exp(x[i]), fast.softplus(x[i])
    return out


@numba.njit
def regression_pieces(columns, start, stop, coef, weights):
    width = len(coef)
    eta, products, gram = np.empty(stop - start), np.zeros(width), np.zeros((width, width))
    fast.predict(columns, start, stop, coef, eta)
    fast.add_products(columns, start, stop, weights, products)
    fast.add_gram(columns, start, stop, width, weights, gram)
    factor, solution = gram.copy(), coef.copy()
    log_determinant = fast.cholesky(factor, width)
    fast.solve_lower(factor, solution)
    fast.solve_upper(factor, solution)
    return eta, products, gram, log_determinant, solution


def test_exp_and_softplus_match_numpy():
    x = np.linspace(-299, 299, 100_001)
    np.testing.assert_allclose(elementwise(x), np.column_stack([np.exp(x), np.logaddexp(0, x)]), rtol=5e-11)


@pytest.mark.parametrize("width", [1, 3, 4, 8, 9, 13])
def test_regression_pieces_match_numpy(width):
    rng = np.random.default_rng(width)
    columns, coef, weights = rng.normal(size=(13, 1300)), rng.normal(size=width), rng.random(1193)
    x = columns[:width, 7:1200]
    gram = (x * weights) @ x.T
    expected = coef @ x, x @ weights, np.tril(gram), np.linalg.slogdet(gram)[1] / 2, np.linalg.solve(gram, coef)
    for got, want in zip(regression_pieces(columns, 7, 1200, coef, weights), expected, strict=True):
        np.testing.assert_allclose(got, want, rtol=1e-9, atol=1e-10)
