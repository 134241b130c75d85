"""Explicit finite networks: a class for each architecture, and a recall running on one."""

from neurosim.networks.base import Network
from neurosim.networks.fully_connected import FullyConnectedNetwork
from neurosim.networks.graph import DilutedNetwork, GraphNetwork
from neurosim.networks.layered import LayeredNetwork

NETWORKS: dict[str, type[Network]] = {
    network.kind: network for network in (LayeredNetwork, FullyConnectedNetwork, DilutedNetwork, GraphNetwork)
}
