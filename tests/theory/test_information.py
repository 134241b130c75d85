"""Every solver's information, from the joint distribution that its own M and q imply."""

import numpy as np
import pytest
from scipy.special import rel_entr

import neurosim as ns
from neurosim.theory import solve, statics
from tests.theory.support import KINDS, network_of

A, LOAD, T = 0.1, 0.1, 0.1


def nats(overlap, activity):
    active, silent = activity + (1 - A) * overlap, activity - A * overlap
    joint = np.array([[A * active, A * (1 - active)], [(1 - A) * silent, (1 - A) * (1 - silent)]])
    return LOAD * rel_entr(joint, np.outer([A, 1 - A], [activity, 1 - activity])).sum()


@pytest.mark.parametrize("kind", KINDS)
def test_dynamics(kind):
    cue = ns.Cue(overlap=0.6, activity=0.15)
    theory = solve(network_of(kind, A, LOAD, T), cue, ns.Constant(), 4, paths=100_000)
    expected = list(map(nats, theory.overlap, theory.activity))
    # The mean of the populations' information is not quite the information of their mean.
    slack = 1e-12 + getattr(theory, "information_errors", 0)
    np.testing.assert_array_less(abs(theory.information - expected), slack)


def test_statics():
    state = statics(network_of("fully-connected", A, LOAD, T), ns.Constant())
    assert state.overlap > 0.5
    assert state.information == pytest.approx(nats(state.overlap, state.activity), abs=1e-12)
