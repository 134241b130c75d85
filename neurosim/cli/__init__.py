"""The command line: argument parsing and printing, nothing else."""

from neurosim.cli.process import main

__all__ = ["main"]
