"""The built VST3 Spatializer in pedalboard and DawDreamer, against the BS.2127 reference panner."""

import subprocess
import sys

import dawdreamer
import numpy as np
import pedalboard
import pytest
import soundfile
from ear.core import bs2051, point_source
from ear.core.geom import cart
from scipy.signal import correlate, resample_poly

RATE = 48_000


@pytest.fixture(scope="module")
def vst3(bundles):
    return str(bundles / "Periphon Spatializer.vst3")


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    path = tmp_path_factory.mktemp("speech") / "speech.wav"
    words = "This voice walks all the way around the room and then rises over your head"
    subprocess.run(["espeak-ng", "-w", path, words], check=True)
    samples, rate = soundfile.read(path)
    return resample_poly(samples, RATE, rate).astype(np.float32)[: 7 * RATE // 2]


def on_input(signal, channel, channels):
    audio = np.zeros((channels, len(signal)), np.float32)
    audio[channel - 1] = signal
    return audio


def reference_gains(layout_name, azimuth, elevation, channels):
    layout = bs2051.get_layout(layout_name)
    gains = np.zeros(channels)
    gains[np.flatnonzero(~layout.is_lfe)] = point_source.configure(layout.without_lfe).handle(
        cart(azimuth, elevation, 1)
    )
    return gains


def assert_panned(output, source, gains):
    assert np.sum(source**2) > 1
    np.testing.assert_allclose(output, np.outer(gains, source), atol=1e-3)


def level_and_lead(ears):
    """By how many decibels the left ear is louder, and by how many milliseconds it is earlier."""
    left, right = ears
    lag = np.argmax(correlate(right, left)) - (len(left) - 1)
    return 10 * np.log10(np.sum(left**2) / np.sum(right**2)), 1000 * lag / RATE


def dawdreamer_playing(vst3, audio):
    engine = dawdreamer.RenderEngine(RATE, 128)
    plugin = engine.make_plugin_processor("spatializer", vst3)
    engine.load_graph([(engine.make_playback_processor("speech", audio), []), (plugin, ["speech"])])
    indices = {entry["name"]: entry["index"] for entry in plugin.get_parameters_description()}
    return engine, plugin, indices


def test_the_bundle_lists_its_classes_with_the_stereo_one_first(vst3):
    suffixes = ["", " 16", " 32", " 64", " Multi-Out"]
    names = pedalboard.VST3Plugin.get_plugin_names_for_file(vst3)
    assert names == [f"Periphon Spatializer{suffix}" for suffix in suffixes]


def test_pedalboard_moves_speech_over_7_1_4(vst3, speech):
    plugin = pedalboard.load_plugin(vst3, plugin_name="Periphon Spatializer 16")
    assert plugin.layout == "7.1.4"
    stops = [(0, 0), (50, 10), (120, 45), (180, 0), (-100, 70), (-20, -30)]
    for (azimuth, elevation), part in zip(stops, np.array_split(speech, len(stops)), strict=True):
        plugin.object_16_azimuth = azimuth
        plugin.object_16_elevation = elevation
        # pedalboard moves some values to the nearest thousandth of their range.
        taken = (float(plugin.object_16_azimuth), float(plugin.object_16_elevation))
        assert taken == pytest.approx((azimuth, elevation), abs=0.2)
        output = plugin.process(on_input(part, 16, 16), RATE, buffer_size=735, reset=False)
        settled = slice(len(part) // 2, None)
        assert_panned(output[:, settled], part[settled], reference_gains("4+7+0", *taken, 16))
    assert plugin.reported_latency_samples == 0

    plugin.layout = "5.1"
    plugin.object_16_gain_db = -20
    plugin.object_16_distance_m = 2
    expected = 0.1 / float(plugin.object_16_distance_m) * reference_gains("0+5+0", *taken, 16)
    assert_panned(plugin.process(on_input(speech, 16, 16), RATE), speech, expected)


def test_pedalboard_plays_headphones_and_restores_the_state(vst3, speech):
    plugin = pedalboard.load_plugin(vst3, plugin_name="Periphon Spatializer")
    assert (plugin.layout, plugin.object_1_azimuth, plugin.object_2_azimuth) == (
        "headphones",
        30,
        -30,
    )
    plugin.object_1_azimuth = -90
    ears = plugin.process(on_input(speech, 1, 2), RATE)
    level_db, lead_ms = level_and_lead(ears)
    assert level_db < -3 and -0.9 < lead_ms < -0.55
    assert plugin.reported_latency_samples <= 128

    copy = pedalboard.load_plugin(vst3, plugin_name="Periphon Spatializer")
    copy.preset_data = plugin.preset_data
    np.testing.assert_array_equal(copy.process(on_input(speech, 1, 2), RATE), ears)

    plugin.layout = "5.1"
    np.testing.assert_array_equal(plugin.process(on_input(speech, 1, 2), RATE), ears)
    assert plugin.layout == "5.1 (needs 6 outputs; playing headphones)"


def test_dawdreamer_automates_speech_across_the_ears(vst3, speech):
    engine, plugin, indices = dawdreamer_playing(vst3, on_input(speech, 1, 2))
    third = len(speech) // 3
    azimuth = np.interp(np.arange(len(speech)), [third, 2 * third], [90, -90])
    plugin.set_automation(indices["Object 1 Azimuth"], (azimuth + 180) / 360)
    engine.render(len(speech) / RATE)
    ears = engine.get_audio()
    for side, part in [(1, ears[:, :third]), (-1, ears[:, 2 * third :])]:
        level_db, lead_ms = level_and_lead(part)
        assert side * level_db > 3 and 0.55 < side * lead_ms < 0.9


def test_dawdreamer_automates_speech_between_stereo_speakers(vst3, speech):
    engine, plugin, indices = dawdreamer_playing(vst3, on_input(speech, 1, 2))
    layouts = plugin.get_parameter_range(indices["Layout"], convert=False)
    plugin.set_parameter(
        indices["Layout"], next(np.mean(span) for span, name in layouts.items() if name == "stereo")
    )
    stops = [30, 10, 0, -30]
    stay = len(speech) // len(stops)
    plugin.set_automation(indices["Object 1 Azimuth"], (np.repeat(stops, stay) + 180) / 360)
    engine.render(len(speech) / RATE)
    output = engine.get_audio()
    for index, azimuth in enumerate(stops):
        settled = slice(index * stay + stay // 2, (index + 1) * stay - 256)
        assert_panned(output[:, settled], speech[settled], reference_gains("0+2+0", azimuth, 0, 2))


def test_class_ids_are_the_fnv_1a_hashes_of_the_clap_ids(vst3):
    for suffix, clap_id in [
        ("", "org.periphon.spatializer"),
        (" Multi-Out", "org.periphon.spatializer.multi-out"),
    ]:
        digest = 0x6C62272E07BB014262B821756295C58D
        for byte in clap_id.encode():
            digest = (digest ^ byte) * (2**88 + 0x13B) % 2**128
        plugin = pedalboard.load_plugin(vst3, plugin_name=f"Periphon Spatializer{suffix}")
        assert plugin.preset_data[8:40].decode() == f"{digest:032X}"


def test_closing_straight_after_a_bounce_on_another_thread_is_clean(vst3):
    script = """
import sys, threading, dawdreamer, numpy as np
for _ in range(5):
    engine = dawdreamer.RenderEngine(48_000, 16)
    plugin = engine.make_plugin_processor("spatializer", sys.argv[1])
    silence = engine.make_playback_processor("silence", np.zeros((2, 4800)))
    engine.load_graph([(silence, []), (plugin, ["silence"])])
    for index in range(3, 25):
        plugin.set_automation(index, np.random.default_rng(index).random(4800))
    bounce = threading.Thread(target=engine.render, args=[0.1])
    bounce.start()
    bounce.join()
    del engine, plugin, silence
"""
    result = subprocess.run(
        [sys.executable, "-c", script, vst3], capture_output=True, text=True, check=False
    )
    assert result.returncode == 0 and "panicked" not in result.stderr, result.stderr
