# The alphabet, stored by the projection rule and recalled from noise.
#
# Letters resemble each other, so Hebb's rule holds none of them. To see that:
#
#     neurosim run alphabet.py --set network.learning=hebb

import string

import numpy as np
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

import neurosim as ns

SIDE = 24
FONT = ImageFont.truetype(findfont("DejaVu Sans:bold"), size=SIDE)  # it comes with Matplotlib


def picture(letter: str) -> np.ndarray:
    canvas = Image.new("L", (SIDE, SIDE))
    ImageDraw.Draw(canvas).text((SIDE / 2, SIDE - 4), letter, fill=255, font=FONT, anchor="ms")
    return np.array(canvas) > 127


letters = np.array([picture(letter) for letter in string.ascii_uppercase])
flipped = np.random.default_rng(1).random(letters.shape) < 0.15
cues = {}
for number, name in enumerate(string.ascii_uppercase):
    cues[name] = ns.Cue(state=letters[number] ^ flipped[number], target=number)

scenario = ns.Scenario(
    title="The alphabet, recalled with 15% of its pixels flipped",
    network=ns.FullyConnectedNetwork(patterns=letters, learning="projection"),
    sweep={"cue": cues},  # the dictionary's keys name the pictures
    record=ns.Record(neurons="all"),
    steps=6,
    trials=1,
)
