# Small pictures, stored as patterns and recalled step by step from damaged copies.
#
# Hebbian couplings confuse patterns that resemble each other. These fill about half the frame each and
# have little in common; with your own pictures, see to that first.

import numpy as np

import neurosim as ns

SIDE = 32
y, x = np.mgrid[-1 : 1 : SIDE * 1j, -1 : 1 : SIDE * 1j]


def disc(right: float, down: float, radius: float) -> np.ndarray:
    return np.hypot(x - right, y - down) < radius


eyes = disc(-0.35, -0.3, 0.17) | disc(0.35, -0.3, 0.17)
mouth = disc(0, 0, 0.68) & ~disc(0, -0.25, 0.68) & (y > 0.15)
pictures = np.array(
    [
        disc(0, 0, 0.95) & ~eyes & ~mouth,  # a face
        abs(abs(x) - abs(y)) < 0.3,  # a cross
        np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y) > 0,  # a chessboard
        np.sin(12 * np.hypot(x, y) + np.arctan2(y, x)) > 0,  # a spiral
        np.sin(10 * y + 2 * np.sin(5 * x)) > 0,  # waves
        np.sin(14 * x) > 0,  # bars
    ]
)

face, noise = pictures[0], np.random.default_rng(1).random((SIDE, SIDE))
cues = {
    "noisy": ns.Cue(state=face ^ (noise < 0.35)),  # a third of the pixels flipped
    "top only": ns.Cue(state=np.where(y < -0.2, face, noise < 0.5)),  # the rest is lost in noise
    "mixed": ns.Cue(state=np.where(noise < 0.65, face, pictures[3])),  # with the spiral
}

scenario = ns.Scenario(
    title="A picture recalled from three damaged cues",
    trials=1,
    steps=4,
    # The patterns decide N, p and a. Their shape tells the figure that they are pictures.
    network=ns.FullyConnectedNetwork(patterns=pictures, centred=True, temperature=0.05),
    threshold=ns.Constant(0),
    sweep={"cue": cues},  # the dictionary's keys name the rows
    record=ns.Record(neurons="all"),
)
