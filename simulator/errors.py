"""The one error that users are meant to see."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the place and the remedy; the command line shows it and exits with status 2."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def worded(warnings: Counter[str]) -> list[str]:
    return [message.replace("{count}", f"{count:,}") for message, count in warnings.items()]
