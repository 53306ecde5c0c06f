"""Putting off Ctrl-C and SIGTERM until a rank can act on them without stranding the others."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def held() -> Iterator[Callable[[], None]]:
    """Run Python's handlers of both only when the function given is called, and at the end.

    An error that ends the block takes the place of any signal that is still waiting.
    """
    numbers = (signal.SIGINT, signal.SIGTERM)
    main = threading.current_thread() is threading.main_thread()
    handlers = {n: handler for n in numbers if main and callable(handler := signal.getsignal(n))}
    waiting: list[signal.Signals] = []

    def deliver() -> None:
        while waiting:
            number = waiting.pop(0)
            handlers[number](number, None)

    try:
        for number in handlers:
            signal.signal(number, lambda arrived, _: waiting.append(signal.Signals(arrived)))
        yield deliver
    finally:
        for number, earlier in handlers.items():
            signal.signal(number, earlier)
    deliver()
