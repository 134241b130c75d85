"""Explicit networks at work: patterns, couplings, and the engine that advances them."""
