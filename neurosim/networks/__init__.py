"""The public networks: a class for each architecture, and a recall running on one."""

from neurosim.networks.architectures import (
    DilutedNetwork,
    FullyConnectedNetwork,
    GraphNetwork,
    LayeredNetwork,
    Network,
)

NETWORKS: dict[str, type[Network]] = {
    network.kind: network for network in (LayeredNetwork, FullyConnectedNetwork, DilutedNetwork, GraphNetwork)
}
