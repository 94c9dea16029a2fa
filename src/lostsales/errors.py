"""For the workflow files that release 0.1.0 copied into users' folders, which import this."""

from lostsales.support.errors import InputError, TooLargeError

__all__ = ["InputError", "TooLargeError"]
