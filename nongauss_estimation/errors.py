"""The errors that bad input raises."""


class InputError(ValueError):
    """A file, parameter or argument is wrong. The message names it and the mend, in one line."""


class InfeasibleError(InputError):
    """No gain satisfies the linear matrix inequality."""
