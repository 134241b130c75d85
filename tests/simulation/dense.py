"""The model written out with a plain dense J, in exact arithmetic. It shares no code with the package."""

from fractions import Fraction

import numpy as np


def exact(number):
    """The decimal that the user typed, not its nearest float."""
    return Fraction(str(number))


def couplings(senders, receivers, a, inputs_per_neuron, mask):
    """J as Fractions, from (pattern, neuron) matrices."""
    a = exact(a)
    scaled = [bits.astype(np.int64) * a.denominator - a.numerator for bits in (receivers, senders)]
    products = (scaled[0].T @ scaled[1] * mask).astype(object)
    return products, 1 / (a.denominator**2 * Fraction(inputs_per_neuron) * a * (1 - a))


def fields(products, factor, state, c, theta):
    c = exact(c)
    scaled = state.astype(object) * c.denominator - c.numerator
    return products.dot(scaled) * (factor / c.denominator) - exact(theta)


def overlaps(patterns, state, a, c):
    return (patterns - a) @ (state - c) / (patterns.shape[1] * a * (1 - a))


def mutual_information(pattern, state):
    joint = np.array([[np.mean((pattern == x) & (state == y)) for y in (0, 1)] for x in (0, 1)])
    product = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    return sum(p * np.log(p / q) for p, q in zip(joint.flat, product.flat, strict=True) if p > 0)


def projection_matrix(patterns, a):
    return np.linalg.pinv(patterns - a, rcond=1e-10) @ (patterns - a)


def sequence_matrix(patterns, a):
    following = np.concatenate([patterns[1:], patterns[:1]])
    return (following - a).T @ (patterns - a) / (patterns.shape[1] * a * (1 - a))
