"""Finite-size checks: explicit networks of growing size against the theory, with a verdict."""

from neurosim.validation.check import validate

__all__ = ["validate"]
