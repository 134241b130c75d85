import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neurosim as ns
from neurosim.views.figures import draw
from tests.support import small
from tests.views.figures.support import bars, legend, lines, numbers, words

SIZES = [100, 1000, 2000]  # the first has too few active neurons for the fit


def shifted(network, cue, threshold, steps):
    """Wrong from step 2 on, for the better cue only."""
    right = ns.theory.solve(network, cue, threshold, steps)
    right.overlap[2:] -= 0.2 * (cue.overlap > 0.85)
    return right


def test_the_worst_point_is_drawn_at_its_first_wrong_step():
    scenario = small(trials=12, sweep={"cue.overlap": [0.8, 0.9]})
    result = ns.validate(scenario, sizes=SIZES, theory=shifted, progress=False)
    check, figure = result.validation, draw(result)
    by_size, fit, by_step = figure.axes[:3]
    assert "Verdict: disagrees" in words(figure)
    assert "M₀ = 0.9" in words(figure)
    assert fit.get_title().endswith("step 2")
    means = [numbers(line)[1] for line in lines(by_size, "simulation")]
    assert_allclose(means, check.ensemble.overlap[1].mean(axis=1))
    points = lines(fit, "simulation")
    expected = [(1 / size, gap) for size, gap in zip(SIZES, check.overlap_deviation[1, :, 2], strict=True)]
    assert_allclose([point.get_xydata()[0] for point in points], expected)
    assert [point.get_fillstyle() for point in points] == ["none", "full", "full"]
    # Fitted to two sizes, the line passes through them.
    assert_allclose(lines(fit, "fit")[0].get_xydata(), [(0, check.overlap_extrapolated[1, 2]), expected[1]])
    assert_array_equal(numbers(lines(by_step, "limit")[0])[1], check.overlap_extrapolated[1])
    assert_allclose(bars(by_step)[1], check.overlap_interval[1], atol=1e-12)
    assert (fit.patches[0].get_y(), fit.patches[0].get_height()) == pytest.approx((-0.02, 0.04))
    with pytest.raises(ns.InputError, match="one figure"):
        draw(result, plot={"y": "activity"})


@pytest.mark.parametrize("options", [{}, {"only": "theory"}, {"only": "simulation"}])
def test_without_a_fit_none_is_drawn(options, tmp_path):
    result = ns.validate(small(trials=1), sizes=[50, 100], progress=False, **options)
    figure = draw(result, tmp_path / "check.png")
    assert ("Verdict: inconclusive" in words(figure)) == ("ensemble" in result.validation)
    assert "fit" not in legend(figure)
