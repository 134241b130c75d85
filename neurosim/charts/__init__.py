"""Curves and pictures in the house style. Nothing here knows of networks or result files."""
