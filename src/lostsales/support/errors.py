"""The errors that users see. Each message names the bad value, and how to fix it."""


class InputError(ValueError):
    """A parameter, config or file cannot be used as given.

    Its one argument is the message, which names the value at fault and says how to fix it.

    Example:
        >>> import lostsales
        >>> try:
        ...     lostsales.System("poison:mean=5", lead_time=2, penalty=9)
        ... except lostsales.InputError as error:
        ...     print(error)
        unknown distribution 'poison'; did you mean 'poisson'?
    """


class TooLargeError(InputError):
    """The work asked for is past a limit on memory, time or floating-point precision.

    It is a kind of `InputError`, and its message says which limit to raise.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=30, penalty=9)
        >>> try:
        ...     lostsales.optimal_policy(system)
        ... except lostsales.TooLargeError:
        ...     print("too large to solve exactly")
        too large to solve exactly
    """
