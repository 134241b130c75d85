import math

import pytest
from scipy.optimize import brentq

import neurosim as ns
from neurosim.base.errors import NoTheoryError
from neurosim.theory import statics
from tests.theory.support import little, network_of

NETWORK = network_of("fully-connected", 0.05, 0.3, 0.05)


def test_without_load_it_is_the_curie_weiss_magnet():
    overlap = brentq(lambda m: math.tanh(m / 0.8) - m, 0.1, 1)
    state = statics(little(0, 0.2), ns.Constant(0))
    assert (state.overlap, state.susceptibility) == pytest.approx((overlap, (1 - overlap**2) / 0.8), abs=1e-9)


@pytest.mark.parametrize("network", [little(0.2), little(0, 0.25), little(0, 0.3), little(0.05, 1e12)])
def test_no_retrieval_state(network):
    state = statics(network, ns.Constant(0))
    assert state.overlap == state.information == 0
    assert math.isnan(state.activity)


@pytest.mark.parametrize(
    ("network", "rule", "message"),
    [
        (network_of("layered", 0.1, 0.1), ns.Constant(), "layered"),
        (NETWORK.replace(self_coupling=True), ns.Constant(), "self-coupling"),
        (NETWORK, lambda state: 0.4, "not a Constant"),
        (NETWORK, ns.SelfControl(), "not a Constant"),
        (NETWORK, ns.ActivityClamp(), "not a Constant"),
    ],
)
def test_refusals(network, rule, message):
    with pytest.raises(NoTheoryError, match=message):
        statics(network, rule)
