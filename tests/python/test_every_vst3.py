"""What every VST3 bundle must do in pedalboard and DawDreamer. A plugin joins by its folder."""

import json
import os
from pathlib import Path

import dawdreamer
import numpy as np
import pedalboard
import pytest
from osc_host import preset_with
from studio import RATE, noise

FRAMES = 24_000
PLUGINS = sorted(
    folder.name.capitalize()
    for folder in (Path(__file__).resolve().parents[2] / "plugins").iterdir()
    if folder.name != "kit" and os.environ.get("PERIPHON_PLUGIN", folder.name) == folder.name
)
CHORD = [(bytes([0x90, 57, 100]), 0.0), (bytes([0x90, 64, 80]), 0.125)]

pytestmark = pytest.mark.parametrize("name", PLUGINS)


def path_of(bundles, name):
    return str(bundles / f"Periphon {name}.vst3")


def play(plugin, channels, block):
    if plugin.is_instrument:
        return plugin(CHORD, FRAMES / RATE, RATE, num_channels=channels, buffer_size=block)
    return plugin(noise(FRAMES, channels, peak=0.3).T.copy(), RATE, buffer_size=block)


@pytest.mark.parametrize(("suffix", "channels"), [("", 2), (" 16", 16)])
def test_pedalboard_plays_at_any_block_size_and_restores_the_state(bundles, name, suffix, channels):
    def load():
        return pedalboard.load_plugin(
            path_of(bundles, name), plugin_name=f"Periphon {name}{suffix}"
        )

    plugin = load()
    untouched = play(plugin, channels, 512)
    assert untouched.shape == (channels, FRAMES) and np.max(np.abs(untouched)) > 1e-3
    np.testing.assert_allclose(play(plugin, channels, 97), untouched, atol=1e-6)

    before = plugin.preset_data
    numbers = [it for it in plugin.parameters.values() if it.type is float]
    for parameter in numbers[:16]:
        parameter.raw_value = abs(parameter.raw_value - 0.05)
    changed = play(plugin, channels, 512)
    assert plugin.preset_data != before and np.all(np.isfinite(changed))
    copy = load()
    if plugin.is_instrument:
        # pedalboard resets an instrument by reloading it, with the values that it last read, and
        # it does not read them again after a preset.
        copy.raw_state = plugin.raw_state
    else:
        copy.preset_data = plugin.preset_data
    np.testing.assert_allclose(play(copy, channels, 512), play(plugin, channels, 512), atol=1e-6)


def filled_rack(bundles, folder):
    """A preset file, since a new Rack has nothing for its macros to turn."""
    target = {"entry": 1, "knob": "db", "from": 0, "to": -40}
    content = {"chain": [{"type": "gain"}], "macros": [{"targets": [target]}]}
    settings = json.dumps({"plugin": "rack", "version": 1, "content": content})
    state = {"version": "0.1.0", "params": {}, "fields": {"settings": settings}}
    plugin = pedalboard.load_plugin(path_of(bundles, "Rack"), plugin_name="Periphon Rack")
    (path := folder / "rack.vstpreset").write_bytes(preset_with(plugin, state))
    return str(path)


def test_dawdreamer_automation_is_heard_and_repeatable(bundles, name, tmp_path):
    def bounce(is_automated):
        engine = dawdreamer.RenderEngine(RATE, 128)
        plugin = engine.make_plugin_processor("plugin", path_of(bundles, name))
        if name == "Rack":
            plugin.load_vst3_preset(filled_rack(bundles, tmp_path))
        if plugin.get_num_input_channels():
            source = engine.make_playback_processor("noise", noise(FRAMES, 2, peak=0.3).T.copy())
            engine.load_graph([(source, []), (plugin, ["noise"])])
        else:
            plugin.add_midi_note(57, 100, 0.0, 0.4)
            engine.load_graph([(plugin, [])])
        described = plugin.get_parameters_description()
        numbers = [it["index"] for it in described if not it["isDiscrete"]]
        for index in numbers[:16] if is_automated else []:
            start = plugin.get_parameter(index)
            plugin.set_automation(index, np.linspace(start, abs(start - 0.1), FRAMES))
        engine.render(FRAMES / RATE)
        return engine.get_audio()

    automated = bounce(True)
    assert np.max(np.abs(automated - bounce(False))) > 1e-3
    np.testing.assert_array_equal(bounce(True), automated)
