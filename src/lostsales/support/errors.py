"""The errors that users see. Each message names the value at fault and the mend."""


class InputError(ValueError):
    """A parameter, config or file cannot be used as given."""


class TooLargeError(InputError):
    """The work asked for is past a limit on memory, time or floating-point precision."""
