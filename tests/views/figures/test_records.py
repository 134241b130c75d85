import numpy as np
import pytest
from numpy.testing import assert_array_equal

import neurosim as ns
from neurosim.views.figures import draw
from tests.views.figures.support import lines, numbers, run, words


def artists(figure, name):
    return figure.findobj(lambda artist: artist.get_gid() == name)


@pytest.fixture(scope="module")
def recorded():
    return run(record={"neurons": 150, "patterns": 7, "correlations": True}, **{"network.temperature": 0})


def test_the_raster_puts_the_active_neurons_of_each_layer_first(recorded):
    cells = artists(draw(recorded), "raster")[0].get_array().T
    for column, states, target in zip(
        cells, recorded.record.states[0], recorded.record.target[0], strict=True
    ):
        assert_array_equal(column, [*2 + states[target == 1], *states[target == 0]])


@pytest.mark.parametrize(("name", "bit"), [("active", 1), ("silent", 0)])
def test_at_zero_temperature_the_fields_beyond_the_threshold_are_those_that_fire_next(recorded, name, bit):
    record = recorded.record
    for histogram, step in zip(artists(draw(recorded), name), (1, 4), strict=True):
        counts, bins, _ = histogram.get_data()
        own = record.target[:, step] == bit
        assert counts.sum() == own.sum()
        assert counts[bins[:-1] >= 0].sum() == record.states[:, step][own].sum()
        assert numbers(lines(histogram.axes, "threshold")[0])[0][0] == 0


def test_correlations_share_one_colour_scale(recorded):
    theory, measured = (axes.images[0] for axes in draw(recorded).axes if axes.get_xlabel() == "step u")
    assert_array_equal(theory.get_array(), recorded.theory.correlation)
    assert_array_equal(measured.get_array(), recorded.comparison.correlation)
    assert theory.get_clim() == measured.get_clim()


def test_overlaps_with_every_recorded_pattern_are_drawn(recorded):
    drawn = [numbers(line)[1] for line in artists(draw(recorded), "pattern")]
    assert_array_equal(drawn, recorded.record.overlaps[0].T)


@pytest.mark.parametrize("changes", [{"only": "theory"}, {"steps": 0}, {"sweep": {"seed": range(6)}}])
def test_records_that_are_pending_short_or_swept(changes, tmp_path):
    figure = draw(
        run(record={"neurons": 1, "patterns": 1, "correlations": True}, **changes), tmp_path / "r.png"
    )
    assert len(artists(figure, "raster")) == {"only": 0, "steps": 1, "sweep": 4}[next(iter(changes))]
    assert ("4 of 6 values shown" in words(figure)) == ("sweep" in changes)


@pytest.mark.parametrize(("kind", "shape"), [("fully-connected", (2, 6, 9)), ("layered", (3, 2, 6, 9))])
def test_pictures_are_shown_step_by_step(kind, shape):
    patterns = np.random.default_rng(0).random(shape) < 0.5
    scenario = ns.Scenario(
        network={"kind": kind, "patterns": patterns}, cue={"overlap": 0.5}, trials=1, steps=2
    )
    result = scenario.replace(record={"neurons": "all"}).run(progress=False)
    *states, target = (axes.images[0].get_array() for axes in draw(result).axes)
    assert_array_equal(states, result.record.states[0].reshape(3, 6, 9))
    assert_array_equal(target, patterns[-1, 0] if kind == "layered" else patterns[0])
    assert artists(draw(scenario.replace(record={"neurons": 20}).run(progress=False)), "raster")
