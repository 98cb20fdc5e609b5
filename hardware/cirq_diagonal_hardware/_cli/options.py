"""The options that subcommands share."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import click

from cirq_diagonal_hardware._io.suffixes import CIRCUIT_SUFFIXES, PLOT_SUFFIXES

# A command's option values, by name.
Arguments = Mapping[str, Any]
Decorator = Callable[[Any], Any]

STDOUT = "-"

_QUBIT = r"\s*q?\(?\s*(-?[0-9]+)\s*[,_]\s*(-?[0-9]+)\s*\)?\s*"


def _group(*options: Decorator) -> Decorator:
    """Returns one decorator that adds all the options, in the order given."""

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _qubit(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(_QUBIT, text)):
        raise click.BadParameter(f"{text!r} is not ROW,COLUMN, such as 4,7.")
    return int(match[1]), int(match[2])


def _coupler(text: str) -> tuple[tuple[int, int], tuple[int, int]]:
    if not (match := re.fullmatch(f"{_QUBIT}[:-]{_QUBIT}", text)):
        raise click.BadParameter(f"{text!r} is not ROW,COLUMN:ROW,COLUMN, such as 4,7:4,8.")
    return (int(match[1]), int(match[2])), (int(match[3]), int(match[4]))


def _ancillas(text: str) -> int | str:
    if not re.fullmatch("auto|[0-9]+", text):
        raise click.BadParameter(f"{text!r} is not auto or a whole number.")
    return text if text == "auto" else int(text)


def _widths(text: str) -> tuple[int, ...]:
    parts = [part.strip() for part in text.strip().removeprefix("(").removesuffix(")").split(",")]
    if not all(re.fullmatch("0*[1-9][0-9]{0,8}", part) for part in parts):
        raise click.BadParameter(
            f"{text!r} is not a whole number of at least 1, or one for each register, such as 6,6."
        )
    return tuple(map(int, parts))


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is not a positive number.")


def _share(text: str) -> float:
    try:
        if 0 < float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is not a number above 0 and at most 1, such as 0.25.")


def _accuracy(text: str) -> float | str:
    try:
        return text if text in ("auto", "exact") else _positive(text)
    except click.BadParameter:
        raise click.BadParameter(f"{text!r} is not auto, exact or a positive number.") from None


def _rates(text: str) -> list[float]:
    try:
        rates = [float(part) for part in re.split(r"\s*,\s*|\s+", text.strip())]
        if all(0 <= rate < 1 for rate in rates):
            return rates
    except ValueError:
        pass
    raise click.BadParameter(
        f"{text!r} is not a list of rates, each at least 0 and below 1, such as 1e-2,1e-3,1e-4."
    )


def assignment(text: str) -> tuple[str, float]:
    """Parses NAME=NUMBER."""
    name, _, value = text.rpartition("=")
    try:
        if name.strip() and math.isfinite(float(value)):
            return name.strip(), float(value)
    except ValueError:
        pass
    raise click.BadParameter(f"{text!r} is not NAME=NUMBER, such as gamma=0.4.")


def flag_keys(text: str) -> list[str]:
    """Parses measurement keys that are separated by commas, or "none"."""
    return [] if text.strip() in ("", "none") else [key.strip() for key in text.split(",")]


def _choice(name: str, choices: str, explanation: str) -> Decorator:
    """Returns an option whose default is the first of the space-separated choices."""
    names = choices.split()
    return click.option(name, type=click.Choice(names), default=names[0], help=explanation)


def count(name: str, minimum: int, explanation: str, default: int | None = None) -> Decorator:
    """Returns an option that takes a whole number of at least `minimum`."""

    # click.IntRange would put "x>=1" in the help, where x means something else.
    def whole_number(text: str | int) -> int:
        if not re.fullmatch("[0-9]+", str(text)) or int(text) < minimum:
            raise click.BadParameter(f"{text!r} is not a whole number of at least {minimum}.")
        return int(text)

    return click.option(name, type=whole_number, default=default, metavar="N", help=explanation)


def _table_output(name: str) -> Decorator:
    return click.option(
        f"--{name}",
        is_flag=False,
        flag_value=STDOUT,
        metavar="[FILE]",
        help=f"Write the figures as {name.upper()}: to FILE, or else in place of the report.",
    )


_sampling = _group(
    click.option("--function", metavar="EXPR", help="Ordinary maths in x, such as 'sin(2*pi*x)'."),
    click.option(
        "--qubits",
        type=_widths,
        metavar="N[,N...]",
        help="The number of data qubits, or that of each register. --function needs it.",
    ),
    click.option(
        "--domain",
        nargs=2,
        multiple=True,
        metavar="A B",
        help="Sample on [A, B). Give it once, or once for each register.  [default: 0 1]",
    ),
    click.option(
        "--little-endian",
        is_flag=True,
        help="In the file, qubit 0 is the least significant bit, as in Qiskit.",
    ),
)
_series = _group(
    count("--max-terms", 1, "Instead of --epsilon, how many Walsh terms to keep."),
    click.option(
        "--series",
        type=click.Choice(["sparse", "truncated"]),
        help="Keep the largest terms, or those on the leading qubits, as the paper does.",
    ),
    click.option(
        "--alpha",
        type=float,
        metavar="A",
        help="Divide a non-unitary operator by A times its largest entry.  [default: 1]",
    ),
)

operator = _group(
    click.option("--phases", metavar="FILE", help="The 2**n angles of a unitary, in radians."),
    click.option(
        "--values", metavar="FILE", help="The 2**n entries of a diagonal to block-encode."
    ),
    click.option(
        "--terms",
        metavar="FILE",
        help="Walsh terms, in rows such as 'Z0 Z2, 0.3'. Or a CNF formula, a graph or a QUBO.",
    ),
    click.option(
        "--variables",
        type=click.Choice(["spins", "bits"]),
        help="What the numbers of --terms multiply, where the file could mean either.",
    ),
    click.option(
        "--imaginary-time",
        type=float,
        metavar="T",
        help="Block-encode exp(-T H), where H is --terms. --checks allows several flags.",
    ),
    click.option("--circuit", metavar="FILE", help="A whole circuit: OpenQASM or Cirq JSON."),
    click.option(
        "--ignore-barriers", is_flag=True, help="Let gates merge across the circuit's barriers."
    ),
    _sampling,
    click.option(
        "--non-unitary",
        is_flag=True,
        help="Block-encode diag(f(x)). The default is the unitary exp(i f(x)).",
    ),
    click.option(
        "--epsilon",
        type=_accuracy,
        metavar="E|auto|exact",
        help="Build the best circuit within E in spectral norm. auto chooses the accuracy with the "
        "least approximation plus hardware error.  [default: exact]",
    ),
    _series,
)

state = _group(
    click.option("--values", metavar="FILE", help="The 2**n amplitudes, of any scale."),
    _sampling,
    click.option(
        "--epsilon",
        type=_accuracy,
        metavar="E|auto|exact",
        help="The largest 2-norm error of the noiseless state. auto chooses the accuracy with the "
        "least approximation plus hardware error.  [default: auto]",
    ),
    _series,
    _choice(
        "--loader",
        "postselected direct auto",
        "The paper's block-encoding, matrix-product layers with no flag, or the better.",
    ),
    click.option(
        "--amplification",
        type=click.Choice(["standard", "exact"]),
        help="Raise the success probability by amplitude amplification.",
    ),
    click.option(
        "--simulate", is_flag=True, help="Check the predicted error by a noisy simulation."
    ),
)

two_qubit_gate = click.option(
    "--two-qubit-gate",
    type=click.Choice(["cz", "syc", "sqrt_iswap"]),
    help="The native gate.  [default: the best calibrated]",
)

decouple = click.option(
    "--decouple", is_flag=True, help="Give waiting qubits dynamical decoupling pulses."
)

experiment = _group(
    _choice("--inputs", "auto zeros uniform", "The data's state. auto is zeros for a circuit."),
    _choice("--basis", "auto z x", "How the data is read. auto is x for a unitary operator."),
)

search = _group(
    click.option(
        "--device",
        default="willow_pink",
        metavar="DEVICE",
        help="A name that `devices` lists, a device file, or ROWSxCOLUMNS for a plain grid.",
    ),
    two_qubit_gate,
    click.option(
        "--exclude-qubit",
        type=_qubit,
        multiple=True,
        metavar="R,C",
        help="Avoid the qubit at this row and column. May be repeated.",
    ),
    click.option(
        "--exclude-coupler",
        type=_coupler,
        multiple=True,
        metavar="R,C:R,C",
        help="Avoid the coupler between these qubits. May be repeated.",
    ),
    click.option(
        "--ancillas",
        type=_ancillas,
        default="auto",
        metavar="N|auto",
        help="The most ancillas to use. A flag qubit is not one.",
    ),
    count("--max-ancillas", 0, "A cap on --ancillas auto."),
    _choice("--objective", "error depth", "What the chosen circuit has least of."),
    _choice("--placement", "auto columns compact", "Registers side by side, or one patch."),
    _choice(
        "--method",
        "auto walsh sequential structured",
        "Build Walsh terms, marked states one by one, or the operator's steps and other logic.",
    ),
    click.option(
        "--checks",
        is_flag=True,
        help="Use ancillas to catch faults. Runs in which one does not read 0 are discarded.",
    ),
    click.option(
        "--min-kept-fraction",
        type=_share,
        metavar="F",
        help="The least share of runs that --checks may keep.  [default: 0.1]",
    ),
    _choice("--effort", "normal fast high", "How much to search."),
    count("--seed", 0, "The same seed gives the same circuit.", default=0),
    count("--threads", 1, "How many threads search.  [default: one for each available core]"),
    click.option(
        "--max-duration",
        type=_positive,
        metavar="NS",
        help="The longest circuit to choose, in nanoseconds.",
    ),
)

noise = _group(
    click.option("--no-decoherence", is_flag=True, help="Idle qubits do not decay."),
    count("--waiting-qubits", 0, "How many other qubits wait while this runs.", default=0),
    click.option(
        "--coherent",
        is_flag=True,
        help="Count a coupler's decay plus fSim error where that exceeds its stated error.",
    ),
    click.option(
        "--twirl", is_flag=True, help="Randomize coherent errors. --seed chooses the twirl."
    ),
    decouple,
)

compiling = _group(
    search,
    click.option(
        "--two-qubit-error",
        type=float,
        metavar="P",
        help="Count only two-qubit gates, each with Pauli error P, and decoherence.",
    ),
    noise,
)

error_rates = _group(
    click.option(
        "--two-qubit-errors",
        type=_rates,
        multiple=True,
        required=True,
        metavar="P,P,...",
        help="The rates to compare, with commas between. Each is every coupler's Pauli error.",
    ),
    click.option(
        "--scale-coherence",
        is_flag=True,
        help="Scale 1/T1, 1/Tphi, one-qubit and readout errors with the rate. Else they are fixed.",
    ),
)

restore_layout = click.option(
    "--restore-layout/--no-restore-layout",
    default=True,
    help="End with the data where it started. Letting it end permuted saves gates.",
)

plot = click.option("--plot", metavar="FILE", help=f"Write a plot: {', '.join(PLOT_SUFFIXES)}.")
plot_chip = click.option(
    "--plot", metavar="FILE", help=f"Write a picture of the chip: {', '.join(PLOT_SUFFIXES)}."
)

save = click.option(
    "--save", metavar="FILE", help="Write a .json file that cirq_diagonal_hardware.load opens."
)

tables = _group(_table_output("json"), _table_output("csv"))

outputs = _group(
    click.option(
        "--output",
        "-o",
        metavar="FILE",
        help=f"Write the chosen circuit: {' or '.join(CIRCUIT_SUFFIXES)}.",
    ),
    click.option(
        "--google-gates",
        is_flag=True,
        help="In a .json circuit, write cirq_google's SYC and not the equal FSimGate.",
    ),
    save,
    tables,
)
