"""Ctrl-C while a kernel runs, which numba reports as another error."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise KeyboardInterrupt in place of an error that Ctrl-C caused.

    A kernel calls Python as it returns an array. Ctrl-C there becomes the cause of a SystemError, which may in turn
    have been blamed on the strategy or method that called the kernel.
    """
    try:
        yield
    except Exception as error:
        link: BaseException | None = error
        while link is not None:
            if isinstance(link, SystemError) and isinstance(link.__cause__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            link = link.__context__
        raise
