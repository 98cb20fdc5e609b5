"""The lines of a report that say how to use the checks, or that they are worth trying."""

from cirq_diagonal._shared import CHECK_KEY
from cirq_diagonal_hardware._cli.check_advice import are_checks_advised
from cirq_diagonal_hardware._cli.options import Arguments
from cirq_diagonal_hardware._compile.result import CompileResult
from cirq_diagonal_hardware._compile.summaries import percentage, repetition_advice
from cirq_diagonal_hardware._compile.sweep import NO_CHECK_PAYS


def check_facts(result: CompileResult, arguments: Arguments) -> dict[str, str]:
    """Returns the lines on the checks, by label."""
    if not arguments["checks"]:
        allows_ancillas = 0 not in (arguments["ancillas"], arguments["max_ancillas"])
        if allows_ancillas and are_checks_advised(result):
            return {"Try": "--checks is likely to cut the error, by discarding faulty runs"}
        return {}
    if not result.checks:
        return {"Discard": NO_CHECK_PAYS}
    qubits = " ".join(f"{qubit.row},{qubit.col}" for qubit in result.checks)
    if result.circuit.has_measurements():
        rule = f'each run with a 1 under the key "{CHECK_KEY}", which reads {qubits}'
    else:
        rule = f"each run with a 1 on a check: read {qubits} with the data"
        if arguments["output"]:
            rule += '. The written circuit does not measure them, and lists them as "checks"'
    if result._num_flags > 1:
        kept = percentage(result.kept_fraction, 2)
        return {
            "Discard": rule,
            "Kept": f"{kept} of runs pass the checks on a uniform input: flags fail without noise",
        }
    advice = repetition_advice(result.kept_fraction, has_flag=result.normalization is not None)
    return {
        "Discard": rule,
        "Kept": (
            f"{percentage(result.kept_fraction)} of runs pass the checks, so {advice}. Their error "
            f"is {result.error:.3g}, against "
            f"{result._forecast.undiscarded_budget.error:.3g} in all runs"
        ),
    }
