"""A pytest plugin: a signal that one test sends to this process must not stop the next test."""

import pytest

from cavity_rom.core import signals


@pytest.fixture(autouse=True)
def forget_signals():
    yield
    signals.forget()
