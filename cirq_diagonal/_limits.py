"""Sizes past which input is refused at once, so that nothing hangs or exhausts memory."""

MAX_QUBITS = 4096
# The most qubits for which a table of 2**n numbers is built.
MAX_TABLE_QUBITS = 24
# The most Walsh terms or marked states that a circuit is built from.
MAX_TERMS = 2**20
# The most gates that a sequential circuit may be expected to have.
MAX_GATES = 20_000_000
MAX_FOURIER_DEGREE = 8192
MAX_AMPLIFICATION_STEPS = 10_000
# The most rounds of repeat-until-success.
MAX_ROUNDS = 100


class TooLargeError(ValueError):
    """The input is past one of the limits."""


def check_table_size(num_qubits: int, advice: str = "") -> None:
    if num_qubits > MAX_TABLE_QUBITS:
        raise TooLargeError(
            f"This needs a table of 2**{num_qubits} numbers, and the limit is "
            f"2**{MAX_TABLE_QUBITS}. {advice}".strip()
        )


def check_term_count(count: int) -> None:
    if count > MAX_TERMS:
        raise TooLargeError(
            f"The operator has {count:,} terms, and the limit is {MAX_TERMS:,}. "
            "Approximate it with epsilon or a term count."
        )
