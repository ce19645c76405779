"""A signal ends a loop that catches every Exception, after the checkpoint."""

import signal
import time

import pytest

import cavity_rom as cr
from cavity_rom.core import signals
from tests import tiny


@pytest.mark.parametrize(
    ("number", "ending"), [(signal.SIGTERM, SystemExit), (signal.SIGINT, KeyboardInterrupt)]
)
def test_a_loop_over_re_ends(tmp_path, number, ending):
    def progress(task, done, total):
        if task.startswith("DNS") and done:
            signal.raise_signal(number)

    with pytest.raises(ending) as ended:
        for re in (100, 200, 300):
            try:
                cr.simulate(tiny.case(re=re, t_transient=0), tmp_path / str(re), progress=progress)
            except Exception:
                continue
    assert getattr(ended.value, "code", 143) == 143
    assert [path.name for path in tmp_path.iterdir()] == ["100"]
    assert 0 < len(cr.load(tmp_path / "100").times) < 160


def test_ctrl_c_lapses_and_sigterm_does_not(monkeypatch):
    signals.remember(signal.SIGINT)
    later = time.monotonic() + 2
    monkeypatch.setattr(time, "monotonic", lambda: later)
    signals.check_stop()
    signals.remember(signal.SIGTERM)
    later += 3600
    for _ in range(2):
        with pytest.raises(SystemExit):
            signals.check_stop()
