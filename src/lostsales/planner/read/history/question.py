"""What stops a reading: a choice that the numbers do not settle, or no history at all."""

from typing import Any

from lostsales.support.errors import InputError

Choice = dict[str, Any]  # options of `Reading`
MOST_OFFERS = 6  # of ways to settle a question, in one message


class Question(InputError):  # noqa: N818
    """A file can be read in several ways. `choices` would each settle it, likeliest first."""

    def __init__(self, problem: str, choices: list[Choice]) -> None:
        super().__init__(problem)
        self.choices = choices

    def offering(self, offers: list[str]) -> InputError:
        """Return the error that a user sees, with a line for each offer."""
        ending = ". Add one of these:" if len(offers) > 1 else ". It can be read so:" * len(offers)
        return InputError("\n".join([f"{self}{ending}", *offers]))


class NoHistory(Question):
    """The table shows no sign of periods, as a workbook's notes or price list do not."""
