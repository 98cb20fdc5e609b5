"""The work of `prepare` and `heat`."""

import functools
from collections.abc import Callable

import attrs

from cirq_diagonal import HeatEquation, StatePreparation
from cirq_diagonal_hardware._applications.compiled_state import Application, CompiledState
from cirq_diagonal_hardware._applications.compiling import compile_heat, compile_preparation
from cirq_diagonal_hardware._applications.noisy_check import NoisyCheck, simulate_noise
from cirq_diagonal_hardware._cli import settings, sources, terminal
from cirq_diagonal_hardware._cli.options import Arguments
from cirq_diagonal_hardware._cli.report import Report, deliver
from cirq_diagonal_hardware._cli.state_plot import plot_state
from cirq_diagonal_hardware._device.device import Device
from cirq_diagonal_hardware._reports.records import Record, figure_records
from cirq_diagonal_hardware._reports.tables import figures_document
from cirq_diagonal_hardware._sweep.summaries import counted

_AUTOMATIC = (
    "This accuracy has the least total infidelity: the approximation's, and what noise is "
    "predicted to add to the runs that are kept."
)


def run_preparation(arguments: Arguments) -> None:
    device = settings.device_of(arguments)
    preparation = _preparation(arguments, device, flags=1)
    title = f"A state of {counted(preparation.num_qubits, 'qubit')}"
    _run(arguments, device, title, preparation, compile_preparation)


def run_heat(arguments: Arguments) -> None:
    device, (start, stop) = settings.device_of(arguments), sources.domain_of(arguments)
    heat = HeatEquation(
        _preparation(arguments, device, flags=2),
        arguments["time"],
        kappa=arguments["kappa"],
        length=stop - start,
        stencil=arguments["stencil"],
        epsilon=_tolerance(arguments),
        terms=arguments["modes"],
    )
    title = f"The heat equation at time {heat.time:g}, with {counted(heat.num_qubits, 'qubit')}"
    _run(arguments, device, title, heat, compile_heat)


def _tolerance(arguments: Arguments) -> float | None:
    return arguments["epsilon"] if isinstance(arguments["epsilon"], float) else None


def _is_automatic(arguments: Arguments) -> bool:
    has_counts = arguments["max_terms"] or arguments.get("modes")
    return arguments["epsilon"] in (None, "auto") and not has_counts


def _preparation(arguments: Arguments, device: Device, flags: int) -> StatePreparation:
    return StatePreparation.from_samples(
        sources.amplitudes_of(arguments, device, flags),
        _tolerance(arguments),
        alpha=arguments["alpha"],
        **sources.series_of(arguments),
    ).refit()


def _run(
    arguments: Arguments,
    device: Device,
    title: str,
    application: Application,
    compiler: Callable[..., CompiledState],
) -> None:
    domain, is_automatic = sources.domain_of(arguments), _is_automatic(arguments)
    with terminal.progress_bar() as progress:
        compiled = compiler(
            application,
            device,
            epsilon="auto" if is_automatic else None,
            amplification=arguments["amplification"],
            progress=progress,
            **settings.compile_options(arguments),
        )
    compiled = attrs.evolve(compiled, result=settings.protected(compiled.result, arguments))
    facts = _facts(compiled)
    rows = [_record(each) | {"chosen": each is compiled} for each in compiled.candidates]
    document = figures_document(compiled.result) | {"results": rows}
    if arguments["simulate"] and (check := _simulated(compiled)):
        spread = f" +- {check.standard_error:.2g}" if check.standard_error else ""
        facts["Simulated"] = (
            f"infidelity {check.simulated:.3g}{spread}, with {check.kept_fraction:.1%} of runs kept"
        )
        document["simulation"] = attrs.asdict(check)
    frame = compiled._table()
    table = [["", *frame.columns], *frame.reset_index().to_numpy().tolist()]
    report = Report(
        compiled=compiled.result,
        title=title,
        table=table if is_automatic else [row[1:] for row in table],
        explanation=_AUTOMATIC if is_automatic else None,
        facts=facts,
        document=document,
        plot=functools.partial(plot_state, compiled, domain, f"{title} on {device.name}"),
    )
    deliver(report, arguments)


def _simulated(compiled: CompiledState) -> NoisyCheck | None:
    try:
        return simulate_noise(compiled)
    except (ValueError, ImportError) as error:
        # The size is known only now, and the compiled circuit is still worth having.
        terminal.warn(f"The noisy simulation was left out. {error}")
        return None


def _record(compiled: CompiledState) -> Record:
    (circuit,) = figure_records(compiled.result)
    del circuit["chosen"]
    return circuit | compiled._figures() | {"success_probability": compiled.success_probability}


def _facts(compiled: CompiledState) -> dict[str, str]:
    result, amplified = compiled.result, " with amplification" if compiled.amplification else ""
    return {
        "Infidelity": (
            f"{compiled.total_error:.3g} predicted: approximation "
            f"{compiled.approximation_error:.3g}, hardware {compiled.hardware_error:.3g}"
        ),
        "Success": (
            f"probability {compiled.success_probability:.3g}{amplified}; "
            f"{compiled.kept_fraction:.1%} of noisy runs kept"
        ),
        "Circuit": (
            f"{counted(result.moment_depth, 'moment')}, "
            f"{counted(result.two_qubit_count, 'two-qubit gate')}, "
            f"{result.duration.total_nanos():.0f} ns, error {result.error:.3g}"
        ),
    }
