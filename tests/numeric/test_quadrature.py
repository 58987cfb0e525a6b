import numpy as np
import pytest
from scipy.special import erf

from symcold.numeric.quadrature import integrate


def over_unit_interval(function):
    def integrand(piece, u, allowance):
        return function(np.where(u < 0, 1 + u, u))

    return integrate(integrand, np.ones((1, 1)), lambda piece, u, width: False)[0]


@pytest.mark.parametrize(
    ("function", "integral"),
    [
        (lambda u: u**13, 1 / 14),
        (lambda u: np.exp(-500 * u), 1 / 500),
        (lambda u: np.cos(80 * u) + 1, np.sin(80) / 80 + 1),
        (lambda u: abs(u - 0.3), 0.29),
        (lambda u: u**-0.5, 2),
        (np.log, -1),
        (lambda u: np.exp(-((20 * u - 7) ** 2)), np.pi**0.5 / 40 * (erf(13) + erf(7))),
    ],
)
def test_known_integrals(function, integral):
    assert over_unit_interval(function) == pytest.approx(integral, rel=1e-10)


def test_a_divergent_integral_has_no_value():
    assert np.isnan(over_unit_interval(lambda u: 1 / u))


def test_each_row_adds_its_pieces_by_their_lengths():
    lengths = np.array([[1.0, 2.0], [0.0, 5.0]])
    found = integrate(lambda piece, u, _: piece + 0 * u, lengths, lambda *_: False)
    assert found == pytest.approx([2, 15])
