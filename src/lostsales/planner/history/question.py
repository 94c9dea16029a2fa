"""What stops a reading: a choice that the numbers do not settle, or no history at all."""

from typing import Any

from lostsales.support.errors import InputError

Choice = dict[str, Any]  # options of `Reading`


class Question(InputError):  # noqa: N818
    """The options that would settle it, likeliest first.

    Where `decides`, a choice that alone gives a history is taken without asking.
    """

    def __init__(self, problem: str, choices: list[Choice], decides: bool = False) -> None:
        super().__init__(problem)
        self.choices, self.decides = choices, decides


class NoHistory(Question):
    """The table shows no sign of periods, as a workbook's notes or price list do not."""
