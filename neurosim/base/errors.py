"""The failures and warnings that have a plain message. Any other exception is a bug."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the key, the value and what is allowed."""


class NoTheoryError(InputError):
    """No exact theory describes this run. The message says why."""


class RunError(RuntimeError):
    """A run that had started could not go on."""


class SamplingWarning(UserWarning):
    """A sampled theory may be off by more than its errors. The message names the paths that it needs."""
