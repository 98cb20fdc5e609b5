import numpy as np
import pytest

import cirq_diagonal as cd
from cirq_diagonal_hardware._inputs.expression import parse_function
from cirq_diagonal_hardware._inputs.piecewise_expression import as_piecewise

X = -1 + 3 * np.arange(256) / 256


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.1*(x<0.3)", 1.1 * (X < 0.3)),
        ("(x<=0.5) + 2*(x==0.5) - (x!=-1)", (X <= 0.5) + 2.0 * (X == 0.5) - (X != -1)),
        ("-0.2 < x <= 1.25", 1.0 * ((X > -0.2) & (X <= 1.25))),
        ("max(x - 0.3, 0)/2 + min(x^2, 1)", np.maximum(X - 0.3, 0) / 2 + np.minimum(X**2, 1)),
        ("abs(x^3 - x) * sign(x)", np.abs(X**3 - X) * np.sign(X)),
        ("where(x^2 > 0.5, x, exp(1))", np.where(X**2 > 0.5, X, np.e)),
        ("sin(floor(2*x)) + ceil(x) + mod(x, 0.7)", np.sin(2 * X // 1) + np.ceil(X) + X % 0.7),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_pieces_have_the_values_of_numpy(text, values):
    stated = as_piecewise(parse_function(text), 8, (-1.0, 2.0))
    phases = cd.DiagonalUnitary.from_piecewise(*stated, 8).phases()
    np.testing.assert_allclose(phases, values, atol=1e-12)


def test_a_breakpoint_is_exact_at_any_width():
    (breakpoint,), _ = as_piecewise(parse_function("3*x < 1"), 90, (0.0, 1.0))
    assert breakpoint * 2**90 == 2**90 // 3 + 1


@pytest.mark.parametrize(
    "text", ["sin(x)", "1/x", "x^0.5", "x^99", "2^x", "i*x", "floor(1e9*x)", "1/(x<0.5)"]
)
def test_other_expressions_are_left_to_a_table(text):
    assert as_piecewise(parse_function(text), 30, (0.0, 1.0)) is None
