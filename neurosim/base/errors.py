"""The failures and warnings that have a plain message. Any other exception is a bug."""


class InputError(ValueError):
    """Something that you gave cannot be used. The message names the key, the value and what is allowed.

    Example:
        >>> try:
        ...     ns.Cue(activity=2)
        ... except ns.InputError as error:
        ...     print(error)
        cue.activity = 2 is not allowed: it must be a number from 0 to 1.
    """


class NoTheoryError(InputError):
    """No exact theory describes this run. The message says why.

    Example:
        >>> network = ns.FullyConnectedNetwork(patterns=[[1, 1, 0, 0]])
        >>> try:
        ...     ns.theory.solve(network, ns.Cue(), ns.Constant(), steps=5)
        ... except ns.NoTheoryError as error:
        ...     print(error)
        No exact theory applies to given patterns: it averages over random ones.
    """


class RunError(RuntimeError):
    """A run that had started could not go on, as when the disk is full or a threshold rule fails.

    Example:
        >>> network = ns.LayeredNetwork(neurons=100, pattern_activity=0.1, load=0.1)
        >>> try:
        ...     network.run(ns.Cue(), lambda state: 1 / state.step, steps=5)
        ... except ns.RunError as error:
        ...     print(error)
        at step 0 the threshold raised ZeroDivisionError: division by zero...
    """


class SamplingWarning(UserWarning):
    """A sampled theory may be off by more than its errors. The message names the paths that it needs.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=ns.SamplingWarning):
        ...     network = ns.FullyConnectedNetwork(pattern_activity=0.1, load=0.1)
        ...     theory = ns.theory.solve(network, ns.Cue(), ns.Constant(), steps=2)  # fails if in doubt
    """
