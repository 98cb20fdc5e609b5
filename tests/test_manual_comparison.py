"""Checks that the comparison of the manual's outputs can fail, on any machine."""

import re

import pytest
from manual_comparison import same, similar

# These are the reports of one command with two seeds.
SHOWN = """\
A diagonal unitary of 10 qubits on willow_pink

   Ancillas  Method      Placement  Moments  Paper    2q  Time/ns  Faults  Error
────────────────────────────────────────────────────────────────────────────────
          0  walsh       compact        856    422  1548    28744   6.189  0.998
          1  structured  compact        134    422   110     4489   0.779  0.541
          3  structured  compact         77    422    65     2571   0.517  0.404
          4  structured  compact         57    422    69     1901   0.440  0.356
*         7  structured  compact         49    422    50     1633   0.407  0.334

* 7 ancillas give the least error: against 0, depth changes by -807 moments,
gate faults by -4.64 and idle faults by -1.14. They hold the ANDs of a threshold
on 10 qubits. With 8, depth changes by +4 moments, gate faults by +0.00114 and
idle faults by +0.0349.

    0  1  2  3  4  5  6  7  8  9 10 11 12 13 14
 3           .  .  .  .  .  .  . d5
 4        .  .  .  .  .  .  . d0  a d4 d8
 5     .  .  .  .  .  . d3  a  a  a  a  a
 6  .  .  .  .  .  .  .  . d2 d1 d6  a d9  .  .
dK data qubit K   a other ancilla   . unused

Not shown      6 rows off the frontier; --all lists every row
Paper          the depth of the paper's method, were all qubits coupled
Approximation  none: the operator is exact
Structure      a threshold on 10 qubits
Error budget   0.407 faults: 2q 0.115, 1q 0.0263, idle 0.266
Verification   circuit verified on all 1024 basis states
Wrote          sweep.png
"""
ELSEWHERE = """\
A diagonal unitary of 10 qubits on willow_pink

   Ancillas  Method      Placement  Moments  Paper    2q  Time/ns  Faults  Error
────────────────────────────────────────────────────────────────────────────────
          0  walsh       compact        806    422  1399    27018   5.578  0.996
          1  structured  compact        136    422    98     4573   0.778  0.541
          3  structured  compact         87    422    71     2923   0.554  0.425
          4  structured  compact         73    422    50     2437   0.500  0.393
          5  structured  compact         69    422    50     2303   0.500  0.393
*         6  structured  compact         47    422    53     1566   0.398  0.328

* 6 ancillas give the least error: against 0, depth changes by -759 moments,
gate faults by -3.96 and idle faults by -1.22. They hold the ANDs of a threshold
on 10 qubits. With 7, depth changes by +2 moments, gate faults by -0.0533 and
idle faults by +0.0623.

    0  1  2  3  4  5  6  7  8  9 10 11 12 13 14
 3          d3  .  .  .  .  .  .  .
 4       d2  a d0  .  .  .  .  .  .  .  .
 5    d5  a  a d1  .  .  .  .  .  .  .  .
 6  .  . d4  a  a d6  .  .  .  .  .  .  .  .  .
dK data qubit K   a other ancilla   . unused

Not shown      5 rows off the frontier; --all lists every row
Paper          the depth of the paper's method, were all qubits coupled
Approximation  none: the operator is exact
Structure      a threshold on 10 qubits
Error budget   0.398 faults: 2q 0.167, 1q 0.0276, idle 0.204
Verification   circuit verified on all 1024 basis states
Wrote          sweep.png
"""
RESULT = "<CompileResult on willow_pink: walsh, 0 ancillas, 46 moments, error 0.126>\n"


def test_only_rounding_and_spacing_are_the_same():
    assert same("[0.5, 1e-17]\n", "[0.5000000001,\n 0.0]\n")
    assert not any(same("error 0.459\n", f"{new}\n") for new in ("error 0.46", "err 0.459"))


def test_another_path_of_the_search_is_similar():
    assert similar(SHOWN, ELSEWHERE) and similar(ELSEWHERE, SHOWN)
    assert not same(SHOWN, ELSEWHERE)


@pytest.mark.parametrize("shown", [SHOWN, RESULT], ids=["report", "repr"])
def test_changing_every_digit_to_9_is_noticed(shown):
    assert not similar(shown, re.sub(r"\d", "9", shown))


@pytest.mark.parametrize("figure", ["856", "110", "1633", "0.334", "807", "4.64", "0.0263", "1024"])
def test_a_figure_that_doubles_is_noticed(figure):
    doubled = SHOWN.replace(figure, f"{2 * float(figure):g}")
    assert not similar(SHOWN, doubled) and not similar(doubled, SHOWN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("least error", "least depth"),
        ("circuit verified", "circuit not verified"),
        ("Moments", "Layers"),
        ("Wrote          sweep.png\n", ""),
    ],
)
def test_a_changed_line_of_prose_is_noticed(old, new):
    assert not similar(SHOWN, SHOWN.replace(old, new))


def test_a_lost_table_or_a_changed_claim_is_noticed():
    assert not similar(SHOWN, re.sub(r".* structured .*\n", "", SHOWN))
    assert not similar("True\n", "False\n")
