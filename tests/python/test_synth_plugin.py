"""The built VST3 Synth in pedalboard."""

import numpy as np
import pedalboard
import pytest

RATE = 48_000


def test_it_plays_and_bends_a_note_in_its_place(bundles):
    path = str(bundles / "Periphon Synth.vst3")
    synth = pedalboard.load_plugin(path, plugin_name="Periphon Synth")
    assert synth.is_instrument
    synth.parameters["space_azimuth"].raw_value = (180 + 30) / 360
    messages = [([0x90, 69, 127], 0.25), ([0xE0, 127, 127], 1.25), ([0x80, 69, 0], 2.5)]
    left, right = synth([(bytes(it), time) for it, time in messages], 3.0, RATE)
    assert np.flatnonzero(left)[0] == pytest.approx(RATE // 4, abs=1)
    for start, hertz in [(RATE // 4, 440), (3 * RATE // 2, 494)]:
        assert np.abs(np.fft.rfft(left[start : start + RATE])).argmax() == hertz
    assert np.abs(right).max() < 1e-3 * np.abs(left).max() and not left[-RATE // 4 :].any()
