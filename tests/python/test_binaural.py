"""Headphone rendering through `periphon render`, held against SOFA files as h5py reads them."""

import subprocess
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import soundfile
from scipy import fft, signal

KEMAR = Path(__file__).parents[2] / "assets/hrtf/MIT_KEMAR_normal_pinna.sofa"
RATE = 48_000
BANDS = 400 * 2 ** (np.arange(33) / 6)


@pytest.fixture
def studio(periphon, tmp_path):
    return SimpleNamespace(periphon=periphon, folder=tmp_path)


def run(studio, source, objects, hrtf=None, equalize=False, rate=RATE, seconds=1.0, flags=()):
    folder = studio.folder
    soundfile.write(folder / "source.wav", source, rate, subtype="FLOAT")
    lines = [f"sample_rate = {rate}", f"duration = {seconds}", "[output]", 'layout = "headphones"']
    lines += [f"hrtf_eq = {str(equalize).lower()}", f"hrtf = '{hrtf}'" if hrtf else ""]
    lines += [f'[[object]]\nfile = "source.wav"\n{keys}' for keys in objects]
    (folder / "scene.toml").write_text("\n".join(lines))
    command = [studio.periphon, "render", folder / "scene.toml", "-o", folder / "out.wav", *flags]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def render(studio, *arguments, **options):
    result = run(studio, *arguments, **options)
    assert result.returncode == 0, result.stderr
    return soundfile.read(studio.folder / "out.wav")[0].T


def responses(studio, directions, slot=0.05, rate=RATE, keys="", **options):
    """The rendered impulse responses, as direction, ear, sample."""
    impulse = np.zeros(512)
    impulse[0] = 0.25
    objects = [
        f"start = {index * slot}\nposition = {{ azimuth = {a}, elevation = {e} }}\n{keys}"
        for index, (a, e) in enumerate(directions)
    ]
    output = render(studio, impulse, objects, rate=rate, seconds=slot * len(objects), **options)
    return 4 * output.reshape(2, len(objects), -1).swapaxes(0, 1)


def band_powers(response, rate, centres=BANDS):
    power = abs(fft.rfft(response, int(rate))) ** 2  # One bin a hertz.
    edges = [(int(np.ceil(c * 2 ** (-1 / 12))), int(np.ceil(c * 2 ** (1 / 12)))) for c in centres]
    return np.stack([power[..., low:high].mean(-1) for low, high in edges], -1)


def decibels(power):
    return 10 * np.log10(power)


def lags_microseconds(pairs, rate):
    """By how much the left ear is late: the peak of the cross-correlation below 1.5 kHz."""
    spectra = fft.rfft(pairs, int(rate))[..., :5000]
    cross = spectra[:, 0] * spectra[:, 1].conj() / (1 + (np.arange(5000) / 1500) ** 8)
    correlation = np.roll(fft.irfft(cross, 250_000), 300, -1)[:, :600]
    return 4.0 * (correlation.argmax(-1) - 300)


def assert_matches(rendered, measured, measured_rate, delays=(0, 0), rate=RATE):
    centres = BANDS[BANDS < 0.44 * measured_rate]
    wanted = band_powers(measured, measured_rate, centres)
    assert abs(decibels(band_powers(rendered, rate, centres) / wanted)).max() < 1
    stated = -np.diff(delays)[..., 0] / measured_rate * 1e6
    wanted = lags_microseconds(measured, measured_rate) + stated
    assert abs(lags_microseconds(rendered, rate) - wanted).max() < 20


def assert_matches_file(studio, path, count, slot=0.05, rate=RATE):
    with h5py.File(path) as file:
        measured, file_rate = file["Data.IR"][()], file["Data.SamplingRate"][0]
        delays = np.broadcast_to(file["Data.Delay"][()], (len(measured), 2))
        heard = np.flatnonzero(abs(measured).max((1, 2)) > 1e-3)
        chosen = np.random.default_rng(1).permutation(heard)[:count]
        directions = file["SourcePosition"][()][chosen, :2]
    rendered = responses(studio, directions, slot, rate, hrtf=path)
    assert_matches(rendered, measured[chosen], file_rate, delays[chosen], rate)


def even_directions(count):
    index = np.arange(count)
    return np.c_[index * 137.508 % 360, np.degrees(np.arcsin(1 - (2 * index + 1) / count))]


@pytest.mark.parametrize(("rate", "count"), [(48_000, 60), (44_100, 8), (192_000, 8)])
def test_the_built_in_set_unequalized_matches_its_file(studio, rate, count):
    assert_matches_file(studio, KEMAR, count, rate=rate)


@pytest.mark.parametrize(
    "name",
    [
        "3DTI_BRIR_small_44100Hz",
        "CIPIC_subject_003_hrir_final_itdInDelayField",
        "FHK_HRIR_L2354",
        "Mesh2HRTF_HRIR_FourPointHorPlane_r100cm",
        "latTestAziBeRTA_Resamp1_Fran",
        "pyfar_FABIAN_hrirs",
    ],
)
def test_public_sets_match_their_files(studio, corpus, name):
    assert_matches_file(
        studio, corpus / f"sofa/{name}.sofa", 16, slot=0.7 if "BRIR" in name else 0.05
    )


def test_public_spectra_match_the_responses_made_from_them(studio, corpus):
    with h5py.File(corpus / "sofa/Mesh2HRTF_HRIR_FourPointHorPlane_r100cm.sofa") as file:
        measured, directions = file["Data.IR"][()], file["SourcePosition"][:, :2]
    spectra = corpus / "sofa/Mesh2HRTF_HRTF_FourPointHorPlane_r100cm.sofa"
    assert_matches(responses(studio, directions, hrtf=spectra), measured, 12_000)


def test_a_public_file_that_is_no_hrtf_says_so(studio, corpus):
    path = corpus / "sofa/pythonSOFA_GeneralFIR.sofa"
    result = run(studio, np.ones(8), ["position = { azimuth = 0 }"], hrtf=path)
    assert result.returncode == 1
    assert "not an HRTF" in result.stderr


def test_the_equalized_average_is_flat_and_the_bottom_is_filled(studio):
    directions = even_directions(60)
    rendered = responses(studio, directions, equalize=True)
    powers = band_powers(rendered, RATE, 30 * 2 ** (np.arange(55.5) / 6)).sum(1)
    assert abs(decibels(powers.mean(0))).max() < 1.5
    below = directions[:, 1] < -45
    assert abs(decibels(powers[below].mean(1))).max() < 6
    left = np.sin(np.radians(directions[:, 0])) * np.cos(np.radians(directions[:, 1]))
    assert abs(lags_microseconds(rendered[below], RATE) + 550 * left[below]).max() < 100


def test_sound_arrives_right_after_the_latency(studio):
    rendered = responses(studio, [(0, 0), (90, 0), (180, 0)], equalize=True)
    assert abs(rendered).max(1).argmax(-1).max() < 0.0007 * RATE


def test_between_measurements_the_level_lies_between_theirs(studio):
    powers = band_powers(responses(studio, [(2.5 * step, 0) for step in range(61)]), RATE)
    lower = np.minimum(powers[:-2:2], powers[2::2])
    assert decibels(powers[1::2] / lower).min() > -2


@pytest.mark.parametrize(
    ("elevation", "equalize"), [(0, True), (0, False), (33, True), (-50, True)]
)
def test_a_circling_sine_stays_pure(studio, elevation, equalize):
    sine = 0.25 * np.sin(2 * np.pi * 2000 * np.arange(5 * RATE) / RATE)
    path = (
        f"path = [{{ time = 0, azimuth = 0, elevation = {elevation} }},"
        f" {{ time = 5, azimuth = 450, elevation = {elevation} }}]"
    )
    output = render(studio, sine, [path], equalize=equalize, seconds=5)[:, RATE // 2 : -RATE // 2]
    hertz, power = signal.welch(output, RATE, ("kaiser", 16), 8192, 7168, detrend=False)
    assert decibels(power[:, abs(hertz - 2000) > 500].sum(1) / power.sum(1)).max() < -80


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000, 192_000])
def test_the_block_size_does_not_change_the_output(studio, rate):
    noise = np.random.default_rng(2).uniform(-0.3, 0.3, rate // 5)
    noise[rate // 20 : rate // 10] = 0
    objects = [
        "path = [{ time = 0, azimuth = 0 }, { time = 0.3, azimuth = 200, elevation = 50 }]",
        "start = 0.0123\nposition = { azimuth = -70 }\nspread = 90",
    ]
    first, *others = (
        render(studio, noise, objects, None, True, rate, 0.3, ["--block", block])
        for block in ["1", "128", "735", "4096"]
    )
    assert first.std() > 0.05
    assert all(abs(other - first).max() < 1e-6 * first.std() for other in others)


def test_spread_widens_without_colouring(studio):
    pairs = np.concatenate(
        [
            responses(studio, [(0, 0)], equalize=True, keys=f"spread = {spread}")
            for spread in [0, 90, 180, 360]
        ]
    )
    coherence = (pairs[:, 0] * pairs[:, 1]).sum(-1) / (pairs**2).sum(-1).mean(-1)
    assert coherence[0] > 0.95
    assert coherence[3] < 0.4
    assert all(np.diff(coherence) < -0.05)
    assert abs(decibels(band_powers(pairs[3], RATE, 50 * 2 ** np.arange(9)).sum(0))).max() < 0.5


# A made-up head with eight directions, written in each of the ways that files are written.
AZIMUTHS = 45.0 * np.arange(8)
LEFT = np.sin(np.radians(AZIMUTHS))
DELAYS = np.round(20 - 14 * np.c_[LEFT, -LEFT])
SECTIONS = np.zeros((8, 2, 6))
SECTIONS[...] = [1, 0, 0, 1, -0.3, 0.1]
SECTIONS[..., 0] = 1 + 0.5 * np.c_[LEFT, -LEFT]
SECTIONS[..., 1] = 0.4 * np.cos(np.radians(AZIMUTHS))[:, None]
UNDELAYED = np.array(
    [[signal.sosfilt(ear[None], signal.unit_impulse(96)) for ear in pair] for pair in SECTIONS]
)
HEAD = np.array([[np.roll(UNDELAYED[m, r], int(DELAYS[m, r])) for r in range(2)] for m in range(8)])
RING = np.c_[AZIMUTHS, np.zeros(8), np.ones(8)]
CARTESIAN = np.c_[np.cos(np.radians(AZIMUTHS)), LEFT, np.zeros(8)]
EARS = np.array([[[0], [0.09], [0]], [[0], [-0.09], [0]]])
SPECTRA = fft.rfft(np.roll(HEAD, -20, -1))


def write_sofa(path, changes):
    """Each variable is its values, or values and attributes; None leaves it out."""
    variables = {
        "Data.IR": HEAD,
        "Data.SamplingRate": [48_000.0],
        "Data.Delay": [[0.0, 0.0]],
        "SourcePosition": (RING, {"Type": "spherical", "Units": "degree, degree, metre"}),
        "ReceiverPosition": EARS,
    } | changes
    with h5py.File(path, "w") as file:
        file.attrs["SOFAConventions"] = np.bytes_("GeneralFIR")
        file.attrs["DataType"] = np.bytes_(variables.pop("DataType", "FIR"))
        for name, variable in variables.items():
            values, attributes = variable if isinstance(variable, tuple) else (variable, {})
            if isinstance(values, dict):
                file.create_dataset(name, **values)
            elif values is not None:
                file.create_dataset(name, data=values).attrs.update(attributes)
    return path


def spherical(rows):
    return (np.array(rows, float), {"Type": "spherical"})


ONE_SOURCE = ([[0.0, 0.0, 0.0]], {"Type": "cartesian"})
VARIANTS = {
    "plain": {},
    "single precision, big-endian": {"Data.IR": HEAD.astype(">f4"), "Data.SamplingRate": 48_000},
    "a delay for each direction": {"Data.IR": UNDELAYED, "Data.Delay": DELAYS},
    "one delay for each ear": {
        "Data.IR": np.stack([np.roll(HEAD[:, 0], 9, -1), HEAD[:, 1]], 1),
        "Data.Delay": [[100.0, 109.0]],
    },
    "no delay or receivers": {"Data.Delay": None, "ReceiverPosition": None},
    "long leading silence": {"Data.IR": np.pad(HEAD, [(0, 0), (0, 0), (3000, 2000)])},
    "cartesian": {"SourcePosition": (CARTESIAN, {"Type": "Cartesian"})},
    "units but no type": {"SourcePosition": (RING, {"Units": "degree, degree, meter"})},
    "radius of zero": {"SourcePosition": spherical(RING * [1, 1, 0])},
    "wrong receiver positions": {"ReceiverPosition": -EARS},
    "right ear first": {"ReceiverPosition": -EARS, "Data.IR": HEAD[:, ::-1]},
    "duplicates": {
        "Data.IR": np.r_[HEAD, HEAD],
        "SourcePosition": spherical(np.r_[RING, RING - [360, 0, 0]]),
    },
    "several radii": {
        "Data.IR": np.r_[4 * HEAD[::-1], HEAD, 0.3 * HEAD],
        "SourcePosition": spherical(np.r_[RING * [1, 1, 0.25], RING, RING * [1, 1, 3]]),
    },
    "a turning listener": {
        "SourcePosition": ([[3.0, 1.0, 1.5]], {"Type": "cartesian"}),
        "ListenerPosition": [[1.0, 1.0, 1.5]],
        "ListenerView": spherical(RING * [-1, 1, 1]),
        "ListenerUp": [[0.0, 0.0, 1.0]],
    },
    "emitters before samples": {
        "DataType": "FIRE",
        "Data.IR": HEAD.transpose(1, 0, 2)[None],
        "SourcePosition": ONE_SOURCE,
        "EmitterPosition": CARTESIAN[..., None],
    },
    "emitters after samples": {
        "DataType": "FIR-E",
        "Data.IR": UNDELAYED.transpose(1, 2, 0)[None],
        "Data.Delay": DELAYS.T[None],
        "SourcePosition": ONE_SOURCE,
        "EmitterPosition": spherical(RING),
    },
    "spectra": {
        "Data.IR": None,
        "Data.Real": SPECTRA.real,
        "Data.Imag": SPECTRA.imag,
        "N": 500.0 * np.arange(49),
    },
    "spectra with the other sign of phase": {
        "Data.IR": None,
        "Data.Real": SPECTRA.real,
        "Data.Imag": -SPECTRA.imag,
        "N": 500.0 * np.arange(49),
    },
    "spectra on an uneven grid": {
        "Data.IR": None,
        "Data.Real": np.delete(SPECTRA.real, [30, 40], -1),
        "Data.Imag": np.delete(SPECTRA.imag, [30, 40], -1),
        "N": np.delete(500.0 * np.arange(49), [30, 40]),
    },
    "second-order sections": {"Data.IR": None, "Data.SOS": SECTIONS, "Data.Delay": DELAYS},
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_way_to_write_a_head_sounds_the_same(studio, variant):
    path = write_sofa(studio.folder / "head.sofa", VARIANTS[variant])
    assert_matches(responses(studio, RING[:4, :2], hrtf=path), HEAD[:4], 48_000)


FAULTS = {
    "count of receivers is 1": {"Data.IR": HEAD[:, :1]},
    "one direction only": {"SourcePosition": spherical([[10, 0, 1]])},
    "Data.IR is missing": {"Data.IR": None},
    "SourcePosition is missing": {"SourcePosition": None},
    "spherical or cartesian": {"SourcePosition": RING},
    "SourcePosition has the shape": {"SourcePosition": spherical(RING[:5])},
    "Data.Delay has the shape": {"Data.Delay": DELAYS[:5]},
    "sample rate of 48 Hz": {"Data.SamplingRate": [48.0]},
    "differs between measurements": {"Data.SamplingRate": 48_000 + AZIMUTHS},
    "not a number": {"Data.IR": HEAD * np.nan},
    "silent": {"Data.IR": HEAD * 0},
    "limit is 200000": {"Data.IR": {"shape": (10**9, 2, 512), "dtype": "f8", "chunks": (1, 1, 8)}},
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_file_is_named_with_the_cause(studio, cause):
    path = write_sofa(studio.folder / "faulty.sofa", FAULTS[cause])
    result = run(studio, np.ones(8), ["position = { azimuth = 0 }"], hrtf=path)
    assert result.returncode == 1
    assert "faulty.sofa" in result.stderr
    assert cause in result.stderr
