"""`periphon render` and `periphon process`, against theory and libsndfile."""

import hashlib
import signal
import struct
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import get_window
from studio import OBJECT, RATE, noise, sine

DEMO = Path(__file__).parents[2] / "assets/scenes/demo/scene.toml"


@pytest.mark.parametrize("layout", ["7.1.4", "headphones"])
def test_a_circling_sine_stays_pure(studio, layout):
    studio.source(sine(2000, RATE))
    path = "path = [{ time = 0, azimuth = 0 }, { time = 5, azimuth = 450 }]"
    output = studio.render(f"duration = 5\n{OBJECT}loop = true\n{path}", layout)
    turn = output[RATE // 2 :][: 4 * RATE].astype(float)
    window = get_window(("tukey", 0.2), len(turn))[:, None]
    power = (np.abs(np.fft.rfft(turn * window, axis=0)) ** 2).sum(axis=1)
    far = np.abs(np.fft.rfftfreq(len(turn), 1 / RATE) - 2000) > 500
    residue_db = 10 * np.log10(power[far].sum() / power.sum())
    print(f"{layout}: {residue_db:.1f} dB")
    assert residue_db < -80
    # It did move: left a quarter of the way round, and right after three quarters.
    left, right = (0, 1) if layout == "headphones" else (4, 5)
    level = [output[int((at - 0.05) * RATE) :][:4800].std(axis=0) for at in (1, 3)]
    assert level[0][left] > 1.4 * level[0][right] and level[1][right] > 1.4 * level[1][left]


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000, 192_000])
@pytest.mark.parametrize("layout", ["7.1.4", "headphones"])
def test_the_block_size_does_not_change_the_output(studio, layout, rate):
    scene = f"""sample_rate = {rate}
        duration = 0.3
        listener.path = [{{ time = 0 }}, {{ time = 0.3, yaw = 40 }}]
        {OBJECT}loop = true
        start = 0.0123
        path = [{{ time = 0, azimuth = 0 }}, {{ time = 0.3, azimuth = 200, elevation = 50 }}]
        {OBJECT}start = 0.1
        position = {{ x = 1, y = 2 }}"""
    first, *others = (studio.render(scene, layout, "--block", n) for n in (1, 128, 735, 4096))
    assert len(first) == round(0.3 * rate) and first.std() > 0.01
    for other in others:
        assert np.abs(other - first).max() < 1e-6 * np.abs(first).max()


def test_a_start_and_a_loop_are_exact_to_the_sample(studio):
    scene = f"{OBJECT}start = {1001 / RATE}\nposition = {{ azimuth = 30 }}\n"
    once = studio.render(scene, "5.1")
    assert once.shape == (5801, 6) and not once[:1001].any()
    np.testing.assert_allclose(once[1001:, :1], noise(4800), atol=1e-6)
    assert np.abs(once[:, 1:]).max() < 1e-6
    looped = studio.render(f"duration = 1\n{scene}loop = true", "5.1")
    np.testing.assert_allclose(looped[1001:, 0], np.resize(noise(4800), RATE - 1001), atol=1e-6)


@pytest.mark.parametrize("rate", [8000, 44_100, 96_000])
def test_a_resampled_source_starts_on_time(studio, rate):
    studio.source(sine(1000, rate, rate), rate)
    output = studio.render(f"{OBJECT}start = 0.25", "mono")[:, 0]
    assert len(output) == 60_000 and not output[:12_000].any()
    np.testing.assert_allclose(output[14_000:58_000], sine(1000, RATE)[2000:46_000], atol=1e-5)


def test_headphones_have_no_latency_and_keep_their_tail(studio):
    studio.source(np.array([1.0]))
    output = studio.render(f"{OBJECT}start = 0.1", "headphones")
    assert 0 <= np.abs(output[:, 0]).argmax() - 4800 < 64
    longer = studio.render(f"duration = 0.5\n{OBJECT}start = 0.1", "headphones")
    assert np.abs(longer[len(output) :]).max() < 1e-6


@pytest.mark.parametrize(
    ("keys", "gains"),
    [
        ("gain_db = -20", {2: 0.1}),
        ("mute = true", {}),
        ("lfe_db = -20", {2: 1, 3: 0.1}),
        ("position = { y = 4, x = 0 }", {2: 0.25}),
        ("position = { azimuth = -110, distance = 2 }", {5: 0.5}),
        ("position.distance = 4\nattenuation.law = 'none'", {2: 1}),
        ("position.distance = 4\nattenuation.reference_distance = 2", {2: 0.5}),
        ("position.distance = 100\nattenuation.min_gain_db = -20", {2: 0.1}),
        ("[listener]\nyaw = 30", {1: 1}),
        ("[listener]\nposition = { x = 0, y = -1 }", {2: 0.5}),
    ],
)
def test_each_key_gives_the_gains_of_theory(studio, keys, gains):
    expected = noise(4800) * [gains.get(channel, 0) for channel in range(6)]
    np.testing.assert_allclose(studio.render(OBJECT + keys, "5.1"), expected, atol=1e-5)


def test_a_file_of_several_channels_is_a_pair_a_bed_or_one_of_them(studio):
    studio.source(noise(4800, 2))
    np.testing.assert_allclose(studio.render(OBJECT, "stereo"), noise(4800, 2), atol=1e-5)
    bed = noise(4800, 6)
    studio.source(bed)
    np.testing.assert_allclose(studio.render(OBJECT, "5.1.4")[:, :6], bed, atol=1e-5)
    np.testing.assert_allclose(
        studio.render(OBJECT + "channel = 5", "mono"), bed[:, 4:5], atol=1e-6
    )
    studio.source(noise(4800, 4))
    assert 'bed = "quad"' in studio.attempt(OBJECT).stderr
    quad = studio.render(OBJECT + 'bed = "quad"', "quad")
    np.testing.assert_allclose(quad, noise(4800, 4), atol=1e-5)


def test_an_end_fades_a_loop_out(studio):
    studio.source(np.full(100, 0.5))
    output = studio.render(f"{OBJECT}loop = true\nend = 0.5", "mono")[:, 0]
    assert len(output) == 24_000 and np.allclose(output[:-240], 0.5)
    assert output[-1] < 1e-4 and np.abs(np.diff(output)).max() < 0.004


def test_threads_do_not_change_the_output(studio):
    studio.source(noise(30_000), 44_100)
    scene = "".join(f"{OBJECT}start = {n / 7}\nposition.azimuth = {50 * n}\n" for n in range(5))
    one, three = (studio.render(scene, "5.1", "--threads", n) for n in (1, 3))
    assert one.any() and np.array_equal(one, three)


def test_options_replace_the_output_of_the_scene(studio):
    speakers = f"output = {{ layout = '5.1', renderer = 'vbap' }}\n{OBJECT}position.azimuth = 70"
    ears = speakers.replace("'5.1'", "'headphones'").replace("vbap", "binaural")
    heard = studio.result(studio.attempt(ears))
    assert np.array_equal(studio.render(speakers, "headphones"), heard)
    assert np.array_equal(studio.result(studio.attempt(speakers, "--renderer", "binaural")), heard)
    assert np.array_equal(studio.render(ears, "5.1"), studio.result(studio.attempt(speakers)))


def test_speakers_chooses_channels(studio):
    scene = OBJECT + "spread = 200\nposition.azimuth = 50"
    whole = studio.render(scene, "7.1.4")
    assert np.array_equal(
        studio.render(scene, "7.1.4", "--speakers", "5-7,1"), whole[:, [4, 5, 6, 0]]
    )
    assert studio.attempt(scene, "--layout", "5.1", "--speakers", "1-7").returncode == 1
    assert studio.attempt(scene, "--speakers", "0-1").returncode == 2


@pytest.mark.parametrize(
    ("flags", "mask"),
    [("5.1", 0x3F), ("quad", 0x33), ("7.1", 0), ("7.1.4", 0), ("ring:6:2", 0), ("5.1.4", 0x2D03F)],
)
def test_a_channel_mask_is_written_only_where_it_is_true(studio, flags, mask):
    studio.render(OBJECT, *flags.split())
    header = studio.output.read_bytes()
    assert struct.unpack_from("<I", header, header.index(b"fmt ") + 28) == (mask,)
    assert soundfile.info(studio.output).subtype == "FLOAT"


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        ("", ["scene.toml", "empty"]),
        ("duration = 1", ["scene.toml", "[[object]]"]),
        (OBJECT + "gian_db = 3", ["scene.toml:3:1", "`gian_db`", "did you mean `gain_db`"]),
        (OBJECT + "position = { azimut = 3 }", ["scene.toml:3:14", "`azimuth`"]),
        (OBJECT + "position = { azimuth = 3, x = 1 }", ["scene.toml:3", "not both"]),
        (OBJECT + "position = [1, 2, 3]", ["scene.toml:3", "{ x = 1, y = 2 }"]),
        (OBJECT + "azimuth = 30", ["scene.toml:3", "position = { azimuth"]),
        (OBJECT + "duration = 3", ["scene.toml:3", "above the first"]),
        (OBJECT + "start = -1", ["scene.toml:3:9", "`start`"]),
        (OBJECT + "start = 0,5", ["scene.toml:3", "point"]),
        (OBJECT + "gain_db = nan", ["scene.toml:3", "`gain_db`"]),
        (OBJECT + "gain_db = '-6 dB'", ["scene.toml:3", "a number"]),
        (OBJECT + "loop = true", ["scene.toml:3", "duration"]),
        (OBJECT + "channel = 2", ["scene.toml:3", "in.wav"]),
        (OBJECT + "path = [{ time = 1, x = 1 },\n{ time = 0, x = 2 }]", ["scene.toml:4", "order"]),
        ("version = 2\nnew = 1\n" + OBJECT, ["scene.toml:1", "update"]),
        ("output.layout = 'sterio'\n" + OBJECT, ["scene.toml:1", "`stereo`"]),
        ("output.renderer = 'vbab'\n" + OBJECT, ["scene.toml:1", "`vbap`"]),
        ("output.hrtf = 'junk.wav'\n" + OBJECT, ["scene.toml:1", "junk.wav", "SOFA"]),
        ("[[object]]\nfile = 'im.wav'", ["scene.toml:2", "im.wav", "did you mean `in.wav`"]),
        ("[[object]]\nfile = 'empty.wav'", ["scene.toml:2", "empty.wav", "is empty"]),
        ("[[object]]\nfile = 'junk.wav'", ["scene.toml:2", "junk.wav", "not an audio file"]),
        ("[[object]]\nfile = 'nan.wav'", ["nan.wav", "1.000 s"]),
        ("[[object]]\nfile = 'out.wav'", ["out.wav", "input"]),
    ],
)
def test_a_mistake_is_named_and_nothing_is_lost(studio, scene, words):
    (studio.folder / "empty.wav").touch()
    (studio.folder / "junk.wav").write_text("not a sound\n" * 50)
    soundfile.write(studio.folder / "nan.wav", np.append(np.zeros(RATE), np.nan), RATE, "FLOAT")
    earlier = (studio.folder / "in.wav").read_bytes()
    studio.output.write_bytes(earlier)
    done = studio.attempt(scene)
    assert done.returncode == 1
    assert all(word in done.stderr for word in words), done.stderr
    assert studio.output.read_bytes() == earlier and not list(studio.folder.glob(".*"))


def test_a_missing_scene_is_status_1_and_wrong_usage_2(studio):
    done = studio.run("render", studio.folder / "absent.toml", "-o", studio.output)
    assert done.returncode == 1 and "absent.toml" in done.stderr
    assert studio.run("render", DEMO).returncode == 2
    assert studio.attempt(OBJECT, "--block", 0).returncode == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_render_leaves_nothing(studio, number):
    scene = studio.folder / "scene.toml"
    scene.write_text(f"duration = 3600\n{OBJECT}loop = true")
    studio.output.write_text("earlier")
    line = [studio.periphon, "render", scene, "-o", studio.output, "--layout", "mono", "--block=1"]
    with subprocess.Popen(line) as process:
        while process.poll() is None and not list(studio.folder.glob(".*")):
            time.sleep(0.01)
        process.send_signal(number)
    assert process.returncode == -number
    assert studio.output.read_text() == "earlier" and not list(studio.folder.glob(".*"))


def test_more_objects_than_file_handles(studio):
    scene = studio.folder / "scene.toml"
    scene.write_text(f"output.layout = 'mono'\n{(OBJECT + 'gain_db = -40' + chr(10)) * 100}")
    line = ["sh", "-c", 'ulimit -n 16 && exec "$@"', "sh", studio.periphon, "render", scene, "-o"]
    done = subprocess.run([*line, studio.output], capture_output=True, check=False)
    np.testing.assert_allclose(studio.result(done), noise(4800), atol=1e-5)


@pytest.mark.parametrize("layout", ["7.1.4", "headphones"])
def test_the_example_fills_the_layout_without_clipping(studio, layout):
    output = studio.result(studio.run("render", DEMO, "-o", studio.output, "--layout", layout))
    assert len(output) == 15 * RATE and 0.2 < np.abs(output).max() < 0.95
    assert output.std(axis=0).min() > 0.002


KINDS = {
    "WAV": "PCM_U8 PCM_16 PCM_24 PCM_32 FLOAT DOUBLE ALAW ULAW IMA_ADPCM MS_ADPCM",
    "WAVEX": "PCM_24 FLOAT",
    "RF64": "PCM_24",
    "RIFX": "PCM_24 FLOAT",
    "AIFF": "PCM_S8 PCM_16 PCM_24 PCM_32 FLOAT DOUBLE ALAW ULAW",
    "AIFC-little-endian": "PCM_16 PCM_24",
    "FLAC": "PCM_16 PCM_24",
    "OGG": "VORBIS",
    "MP3": "MPEG_LAYER_III",
}


@pytest.mark.parametrize(
    ("kind", "subtype"), [(kind, each) for kind, all in KINDS.items() for each in all.split()]
)
def test_audio_is_decoded_as_libsndfile_does(studio, kind, subtype):
    path = studio.folder / "sound"
    swapped = {"RIFX": ("BIG", "WAV"), "AIFC-little-endian": ("LITTLE", "AIFF")}
    for shape in [(30_001, 1), (30_001, 2), (300, 1)]:
        soundfile.write(path, noise(*shape), 44_100, subtype, *swapped.get(kind, ("FILE", kind)))
        expected = soundfile.read(path, dtype="float32", always_2d=True)[0]
        tolerance = 1e-5 if kind in ("OGG", "MP3") else 0
        np.testing.assert_allclose(studio.decode(path), expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", ["cut.wav", "cut.aiff", "cut.flac", "cut.ogg"])
def test_a_recording_cut_short_plays_with_a_warning(studio, name):
    path = studio.folder / name
    soundfile.write(path, noise(100_000), RATE)
    expected = soundfile.read(path, dtype="float32", always_2d=True)[0]
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    done = studio.run("process", path, "-o", studio.output)
    output = studio.result(done)
    assert "warning" in done.stderr and name in done.stderr and 40_000 < len(output) < 70_000
    np.testing.assert_allclose(output, expected[: len(output)], atol=1e-5)


@pytest.mark.parametrize("name", ["holed.flac", "holed.ogg"])
def test_damage_in_the_middle_is_an_error(studio, name):
    path = studio.folder / name
    soundfile.write(path, noise(200_000), RATE)
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 2] + bytes(100) + data[len(data) // 2 + 100 :])
    done = studio.run("process", path, "-o", studio.output)
    assert done.returncode == 1 and name in done.stderr and "damaged" in done.stderr


def test_the_corpus_is_decoded_as_libsndfile_does(studio, corpus):
    paths = sorted((corpus / "audio").iterdir())
    assert paths
    for path in paths:
        output = studio.decode(path)
        if "12_bit" in path.name:
            # libsndfile refuses it, but a FLAC file carries the MD5 sum of its samples.
            samples = (output * 2048).astype("<i2").tobytes()
            assert hashlib.md5(samples).digest() == path.read_bytes()[26:42]
            continue
        expected, rate = soundfile.read(path, dtype="float32", always_2d=True)
        assert np.array_equal(output, expected), path.name
        assert soundfile.info(studio.output).samplerate == rate
