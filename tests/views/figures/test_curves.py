import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neurosim as ns
from neurosim.results.layout import Status
from neurosim.views.figures import draw
from tests.support import small
from tests.views.figures.support import bars, legend, lines, numbers, run, words

LOADS = [0.3, 0.1, 0.2]
CORRECTION = "threshold.temperature_correction"


@pytest.fixture(scope="module")
def swept():
    return run(sweep={"network.load": LOADS, "cue.overlap": [0.5, 0.9], CORRECTION: [False, True]})


def test_trajectories_show_the_numbers_of_the_file():
    result = run(sweep={"cue.overlap": [0.5, 0.9]})
    figure = draw(result)
    for axes, name in zip(figure.axes, ("overlap", "activity"), strict=True):
        trials = getattr(result.simulation, name)
        assert name in axes.get_ylabel()
        for place in range(2):
            assert_array_equal(
                numbers(lines(axes, "theory")[place]), [range(5), getattr(result.theory, name)[place]]
            )
            assert_allclose(numbers(lines(axes, "simulation")[place])[1], trials[place].mean(axis=0))
            assert_allclose(bars(axes, place)[1], trials[place].std(axis=0, ddof=1) / np.sqrt(3), atol=1e-12)
    first, second = lines(figure.axes[0], "simulation")
    assert first.get_color() != second.get_color()
    assert first.get_marker() != second.get_marker()
    assert legend(figure)[:2] == ["M₀ = 0.5", "M₀ = 0.9"]


def test_final_values_are_sorted_and_split_by_colour_and_panel(swept):
    plot = {"x": "network.load", "y": "information", "series": "cue.overlap", "panels": CORRECTION}
    figure = draw(swept, plot=plot)
    assert [axes.get_title().split()[0] for axes in figure.axes] == ["without", "with"]
    for panel, axes in enumerate(figure.axes):
        for side, values in (("theory", swept.theory), ("simulation", swept.comparison)):
            for cue, line in zip(range(2), lines(axes, side), strict=True):
                assert_array_equal(
                    numbers(line), [sorted(LOADS), values.information[[1, 2, 0], cue, panel, -1]]
                )


def test_a_further_axis_gets_full_lines_with_and_dashed_lines_without(swept):
    full, dashed, other, _ = lines(draw(swept, plot={"x": "network.load"}).axes[0], "theory")
    assert (full.get_linestyle(), dashed.get_linestyle()) == ("-", "--")
    assert full.get_color() == dashed.get_color() != other.get_color()
    assert_array_equal(numbers(full)[1], swept.theory.overlap[[1, 2, 0], 0, 1, -1])


def test_the_legend_covers_no_panel(swept):
    figure = draw(swept)
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert not any(box.overlaps(axes.get_tightbbox()) for axes in figure.axes)
    assert figure.bbox.contains(*box.min)
    assert figure.bbox.contains(*box.max)


def test_rules_are_not_joined_by_a_line():
    result = run(sweep={"threshold": ["self-control", "constant"]})
    (axes,) = draw(result, plot={"x": "threshold"}).axes
    assert lines(axes, "theory")[0].get_linestyle() == "None"
    assert [label.get_text() for label in axes.get_xticklabels()] == ["self-control", "constant"]


def test_points_of_a_second_run_take_the_colour_of_their_curve():
    theory = run(trials=0, sweep={"network.load": LOADS, "cue.overlap": [0.5, 0.9]})
    points = run(steps=3, sweep={"cue.overlap": [0.9], "network.load": [0.25, 0.15]})
    figure = draw(theory, plot={"x": "network.load"}, simulation=points)
    (drawn,), curves = (lines(figure.axes[0], side) for side in ("simulation", "theory"))
    assert_array_equal(numbers(drawn), [[0.15, 0.25], points.comparison.overlap[0, ::-1, -1]])
    assert drawn.get_color() == curves[1].get_color() != curves[0].get_color()
    assert "theory at step 4, simulation at step 3" in words(figure)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"network.temperature": 0.2}, r"network\.temperature = 0\.2"),
        ({"sweep": {"seed": [1]}}, "swept keys"),
    ],
)
def test_points_of_another_model_are_refused(changes, message):
    with pytest.raises(ns.InputError, match=message):
        draw(run(trials=0), simulation=run(**changes))


@pytest.mark.parametrize(
    ("changes", "present", "absent"),
    [
        ({"trials": 0}, "theory", "simulation"),
        ({"only": "theory"}, "theory", "simulation"),
        ({"only": "simulation"}, "simulation", "theory"),
        ({"intervention": {"silence": 10}}, "simulation", "theory"),
    ],
)
def test_only_what_the_file_holds_is_drawn(changes, present, absent):
    figure = draw(run(**changes))
    assert len(lines(figure.axes[0], present)) == 1
    assert not lines(figure.axes[0], absent)
    assert not any(label.startswith(absent) for label in legend(figure))


def test_one_trial_of_no_steps_is_visible_and_has_no_error_bar():
    figure = draw(run(trials=1, steps=0))
    assert lines(figure.axes[0], "theory")[0].get_marker() == "_"
    assert not figure.axes[0].containers[0].has_yerr
    assert "simulation, one trial" in legend(figure)


def test_unfinished_points_leave_a_gap_and_a_note(tmp_path):
    small(sweep={"network.load": LOADS}).run(tmp_path / "r.h5", progress=False)
    with h5py.File(tmp_path / "r.h5", "r+") as file:
        file["theory/overlap"][2], file["theory/status"][2] = np.nan, Status.PENDING
    figure = draw(ns.load(tmp_path / "r.h5"), tmp_path / "r.png", plot={"x": "network.load"})
    assert np.isnan(numbers(lines(figure.axes[0], "theory")[0])[1]).tolist() == [False, True, False]
    assert "theory: 1 of 3 pending" in words(figure)


def test_a_long_sweep_becomes_one_curve_or_a_short_legend():
    result = run(trials=0, steps=2, sweep={"network.load": {"from": 0.01, "to": 1, "count": 60}})
    (curve,) = lines(draw(result).axes[0], "theory")
    assert_array_equal(numbers(curve)[1], result.theory.overlap[:, -1])
    figure = draw(result, plot={"x": "step"})
    assert len(legend(figure)) == 13
    assert "12 of 60 values shown" in words(figure)


@pytest.mark.parametrize("counts", [(13, 14), (14, 13)])
def test_two_long_axes_become_a_heat_map(counts):
    keys = ("network.load", "network.temperature")
    sweep = {key: {"from": 0.1, "to": 1, "count": count} for key, count in zip(keys, counts, strict=True)}
    result = run(trials=0, steps=1, sweep=sweep)
    axes, final = draw(result).axes[0], result.theory.overlap[..., -1]
    assert axes.get_xlabel() == ("load α" if counts[0] == 14 else "temperature T")
    assert_array_equal(axes.collections[0].get_array(), final.T if counts[0] == 14 else final)


def test_a_log_scale_says_what_it_leaves_out(tmp_path):
    figure = draw(run(), tmp_path / "log.png", plot={"x_scale": "log", "y": "activity"})
    assert figure.axes[0].get_xscale() == "log"
    assert "leaves out values of 0" in words(figure)
    assert "$" not in words(figure)


def test_overrides_are_checked_and_displace_stored_roles():
    result = run(trials=0, sweep={"network.load": LOADS}, plot={"series": "network.load"})
    assert draw(result, plot={"x": "network.load"}).axes[0].get_xlabel() == "load α"
    for plot, message in (({"x": "cue.overlap"}, r"plot\.x"), ({"serie": "x"}, r"plot\.series")):
        with pytest.raises(ns.InputError, match=message):
            draw(result, plot=plot)
