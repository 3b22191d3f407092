"""Ctrl-C arrives, wherever Python happens to be."""

import gc
import signal
import sys
import time

import pytest

from pcijax.cli.interrupts import sure_interrupts
from pcijax.cli.progress import stop_on_interrupt


@pytest.fixture(autouse=True)
def usual_handler():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def wait():
    for _ in range(1000):
        time.sleep(0.01)
    pytest.fail("the interrupt was lost")


def test_it_is_not_lost_in_a_callback_of_the_garbage_collector(capsys):
    def callback(*_):
        gc.callbacks.remove(callback)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), sure_interrupts():
        gc.callbacks.append(callback)
        gc.collect()
        wait()
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("then", ["wait", "solve"])
def test_it_waits_for_the_end_of_an_import(then, tmp_path, monkeypatch):
    name = f"interrupted_{then}"
    (tmp_path / f"{name}.py").write_text("import signal\nsignal.raise_signal(2)\nwhole = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(KeyboardInterrupt), sure_interrupts():
        __import__(name)
        if then == "wait":
            wait()
        with stop_on_interrupt():
            pytest.fail("the solve began")
    assert sys.modules.pop(name).whole
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
