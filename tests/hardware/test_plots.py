"""Plots of sweeps and chips, and what a notebook shows."""

import base64
import collections
import io
import math
import re

import attrs
import cirq
import matplotlib.pyplot as plt
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import cirq_diagonal as cd
import cirq_diagonal_hardware as cdh
from cirq_diagonal_hardware._cli.main import main

DENSE = cd.DiagonalUnitary.from_phases(np.random.default_rng(0).uniform(-3, 3, 16))
MARKUP = r"_$\nonsense{$ <b>"


@pytest.fixture(scope="module")
def sweep():
    return cdh.sweep_ancillas(DENSE, cdh.grid_device(4, 3), placement="columns", effort="fast")


def changed(sweep, **changes):
    return attrs.evolve(sweep, results=[attrs.evolve(r, **changes) for r in sweep.results])


def drawn(figure):
    figure.savefig(io.BytesIO(), dpi=30)
    return figure


def legend_of(panel):
    return [text.get_text() for text in panel.get_legend().get_texts()]


def curve(panel, label):
    (line,) = (line for line in panel.lines if line.get_label() == label)
    return line


def collection(panel, label):
    (found,) = (each for each in panel.collections if each.get_label() == label)
    return found


@pytest.mark.parametrize(
    ("objective", "panels", "name"),
    [
        ("error", None, "error"),
        ("depth", None, "moment_depth"),
        ("depth", "gates", "two_qubit_count"),
    ],
)
def test_one_axes_gets_the_objective_or_the_named_panel(sweep, objective, panels, name):
    ax = Figure().subplots()
    assert cdh.plot_sweep(attrs.evolve(sweep, objective=objective), ax, panels=panels) is ax
    assert list(curve(ax, "columns").get_ydata()) == [getattr(r, name) for r in sweep.results]


def test_a_figure_a_subfigure_or_several_axes_get_every_panel(sweep):
    for place in Figure(), Figure().subfigures(2)[0], Figure().subplots(1, 3):
        labels = [panel.get_ylabel() for panel in cdh.plot_sweep(sweep, place)]
        assert labels == ["Routed moment depth", "Predicted error", "Faults by cause"]


def test_ticks_are_on_whole_copies_and_the_paper_has_its_own_axis(sweep):
    depth, _, faults = drawn(cdh.plot_sweep(sweep)).axes
    none, one, two = (result.ancillas for result in sweep.results)
    ticks = [text.get_text() for text in faults.get_xticklabels()]
    assert ticks == [f"{none}", f"{one}\n(1)", f"{two}\n(2)"]
    assert "columns" in legend_of(faults)
    paper, (right,) = curve(depth, "paper, all-to-all"), depth.child_axes
    assert paper.get_ydata()[0] == cd.WalshGate(DENSE).resources().depth
    heights = [
        t.transform(paper.get_xydata())[:, 1] for t in (paper.get_transform(), right.transData)
    ]
    np.testing.assert_allclose(*heights)
    routed = depth.transData.transform(curve(depth, "columns").get_xydata())[:, 1]
    assert (heights[0] < routed).all()


def test_a_row_off_the_frontier_is_hollow_and_explained():
    sweep = cdh.sweep_ancillas(DENSE, cdh.grid_device(4, 6), placement="columns", effort="fast")
    ax = cdh.plot_sweep(sweep, Figure().subplots())
    beaten = [[r.ancillas, r.error] for r in sweep.results if r not in sweep.frontier]
    assert beaten and ax.collections[0].get_offsets().tolist() == beaten
    assert "off the frontier" in legend_of(ax)


@pytest.mark.parametrize("rate", [0.15, 0.9])
def test_saturated_errors_are_drawn_as_faults_with_true_errors_beside_them(sweep, rate):
    noisy = changed(sweep, error_model=cdh.ErrorModel(two_qubit_error=rate))
    (panel,) = drawn(cdh.plot_sweep(noisy, panels="error")).axes
    assert list(curve(panel, "columns").get_ydata()) == [r.faults for r in noisy.results]
    ticks = panel.child_axes[0].get_yticklabels()
    assert len(ticks) > 2
    for tick in ticks:
        nines = re.fullmatch(r"\$1-10\^\{(-\d+)\}\$", tick.get_text())
        fidelity = 10.0 ** int(nines[1]) if nines else 1 - float(tick.get_text())
        assert tick.get_position()[1] == pytest.approx(-math.log(fidelity))


def test_several_sweeps_have_a_curve_each_and_their_labels_stay_text(sweep):
    other = changed(sweep, device=attrs.evolve(sweep.best.device, name=MARKUP))
    for sweeps, labels in (
        ([sweep, other], ["4x3 grid", MARKUP]),
        ((sweep, sweep), ["sweep 1", "sweep 2"]),
        ({MARKUP: other, 0.5: other}, [MARKUP, "0.5"]),
    ):
        depth, error = drawn(cdh.plot_sweep(sweeps)).axes
        assert legend_of(depth)[:2] == labels
        assert list(curve(error, labels[1]).get_ydata()) == [r.error for r in sweep.results]


def test_a_study_has_one_panel_with_a_star_for_each_rate():
    rates = [0.01, 0.0001]
    study = cdh.sweep_error_rates(
        DENSE, cdh.grid_device(2, 3), two_qubit_errors=rates, effort="fast"
    )
    (panel,) = cdh.plot_sweep(study).axes
    for rate, each in zip(rates, study.sweeps, strict=True):
        points = [[result.ancillas, result.error] for result in each.results]
        assert curve(panel, f"rate {rate}").get_xydata().tolist() == points
    stars = [line.get_xydata()[0].tolist() for line in panel.lines if line.get_marker() == "*"]
    assert stars == [[each.best.ancillas, each.best.error] for each in study.sweeps]
    assert study._repr_html_().count("<img") == 1


def test_mistakes_are_named(sweep):
    for call, message in (
        (lambda: cdh.plot_sweep(sweep.best), "must be a Sweep"),
        (lambda: cdh.plot_sweep(sweep.results), "Each sweep must be"),
        (lambda: cdh.plot_sweep({}), "no sweep"),
        (lambda: cdh.plot_sweep(sweep, "sweep.png"), "ax must be"),
        (lambda: cdh.plot_sweep(sweep, Figure().subplots(2)), "2 axes for 3 panels"),
        (lambda: cdh.plot_sweep(sweep, Figure().subplots().figure), "has axes already"),
        (lambda: cdh.plot_sweep(sweep, panels="width"), "panels must be"),
        (lambda: cdh.plot_sweep(sweep, panels=[]), "at least one"),
        (lambda: cdh.plot_sweep([sweep, sweep], panels="faults"), "shows one sweep"),
        (lambda: cdh.plot_chip(sweep), "a sweep's best"),
        (lambda: cdh.plot_chip(sweep.best, "chip.png"), "ax must be"),
    ):
        with pytest.raises((TypeError, ValueError), match=message):
            call()


def centre(path):
    x, y = path.get_extents().get_points().mean(axis=0)
    return round(y, 3), round(x, 3)


def test_the_chip_shows_the_circuit(sweep):
    result = attrs.evolve(sweep.results[1], checks=sweep.results[1].registers[1][:2])
    (ax,) = drawn(cdh.plot_chip(result)).axes
    labels = {cirq.GridQubit(*text.get_position()[::-1]): text.get_text() for text in ax.texts}
    copies = dict.fromkeys(result.registers[1], "c1")
    assert labels == {q: f"d{k}" for k, q in enumerate(result.initial_layout)} | copies
    rings = collection(ax, "read as a check").get_paths()
    assert list(map(centre, rings)) == [(qubit.row, qubit.col) for qubit in result.checks]
    pairs = (op.qubits for op in result.circuit.all_operations() if len(op.qubits) == 2)
    counts = collections.Counter(((a.row + b.row) / 2, (a.col + b.col) / 2) for a, b in pairs)
    widths = {centre(p): min(p.get_extents().size) for p in collection(ax, "in use").get_paths()}
    assert widths.keys() == counts.keys()
    assert np.corrcoef([(widths[k], counts[k]) for k in counts], rowvar=False)[0, 1] > 0.999
    assert {"one register", "Coupler error: all 0.0034"} <= set(legend_of(ax))


def test_the_chip_tags_the_data_that_moves():
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.CZ(a, b), cirq.CZ(b, c), cirq.SWAP(a, b))
    result = cdh.compile_diagonal(
        circuit, cdh.grid_device(1, 3), restore_layout=False, effort="fast"
    )
    tags = [text for text in cdh.plot_chip(result).axes[0].texts if text.get_bbox_patch()]
    ends = enumerate(zip(result.initial_layout, result.final_layout, strict=True))
    moved = {f"d{k}": end.col for k, (start, end) in ends if start != end}
    assert moved and {tag.get_text(): round(tag.get_position()[0]) for tag in tags} == moved


def test_a_device_is_shaded_by_its_calibration():
    device = cdh.load_device("rainbow")
    ax, *bars = cdh.plot_chip(device).axes
    assert collection(ax, "Coupler error").get_array().tolist() == list(device.couplers.values())
    assert {bar.get_xlabel() for bar in bars} == {"Coupler\nerror", "Qubit\nT2 (µs)"}


@pytest.mark.parametrize("times", [(math.inf, math.inf, math.inf), (math.inf, math.inf, 1000)])
def test_a_device_without_decay_or_couplers_can_be_drawn(times):
    grid = cdh.grid_device(1, 3)
    qubits = {
        qubit: attrs.evolve(grid._qubits[qubit], t1_ns=math.inf, tphi_ns=time)
        for qubit, time in zip(grid.qubits, times, strict=True)
    }
    ax = drawn(cdh.plot_chip(attrs.evolve(grid, qubits=qubits, couplers={}))).axes[0]
    colours = collection(ax, "Qubit T2 (µs)").get_facecolor()
    assert len(np.unique(colours, axis=0)) == len(set(times)) and colours[:, 3].all()


def test_a_notebook_gets_a_table_and_one_opaque_picture(sweep):
    named, before = (
        changed(sweep, device=attrs.evolve(sweep.best.device, name=MARKUP)),
        plt.get_fignums(),
    )
    for subject in named, named.best, named.best.device:
        with plt.rc_context({"savefig.transparent": True, "figure.facecolor": (1, 1, 1, 0)}):
            page = subject._repr_html_()
        (png,) = re.findall('base64,([^"]*)', page)
        assert (plt.imread(io.BytesIO(base64.b64decode(png)))[0, 0] == 1).all()
        assert "<table>" in page and "<b>" not in page
    assert plt.get_fignums() == before


@pytest.mark.parametrize("device", [cdh.load_device("rainbow"), cdh.grid_device(2, 3)])
def test_nothing_of_the_chip_is_cut_off(device):
    figure = cdh.plot_chip(cdh.compile_diagonal(cirq.CCZ, device, effort="fast"))
    figure.draw_without_rendering()
    assert all(figure.bbox_inches.contains(*corner) for corner in figure.get_tightbbox().corners())


def test_the_command_line_draws_a_result_and_a_device(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line, text in (
        ("compile --function x*x --qubits 3 --device 2x3 --effort fast", "data qubit"),
        ("devices 2x3", "7 cz couplers"),
    ):
        assert CliRunner().invoke(main, f"{line} --plot chip.svg").exit_code == 0
        assert text in (tmp_path / "chip.svg").read_text(encoding="utf-8")
    for line, message in ("--plot a.png", "needs a DEVICE"), ("2x3 --plot a.doc", "must end in"):
        assert message in CliRunner().invoke(main, f"devices {line}").output
