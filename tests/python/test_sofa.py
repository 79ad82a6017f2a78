"""SOFA files of every kind, rendered and held against what h5py reads or wrote."""

import h5py
import numpy as np
import pytest
from listening import RATE, assert_matches, assert_matches_file, decibels, responses, run
from scipy import fft, signal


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
# The axes of such a head: front, left and up.
LOOKING_UP = np.array([[1, 0, 1], [0, 2**0.5, 0], [-1, 0, 1]]) / 2**0.5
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
    "radians": {
        "SourcePosition": (np.c_[np.radians(RING[:, :2]), RING[:, 2]], {"Units": "radian"})
    },
    "a measurement that is silent": {
        "Data.IR": np.r_[HEAD, 0 * HEAD[:1]],
        "SourcePosition": spherical(np.r_[RING, [[0, -90, 1]]]),
    },
    "one side only": {"Data.IR": HEAD[:4], "SourcePosition": spherical(RING[:4])},
    "a turning listener": {
        "SourcePosition": ([[3.0, 1.0, 1.5]], {"Type": "cartesian"}),
        "ListenerPosition": [[1.0, 1.0, 1.5]],
        "ListenerView": spherical(RING * [-1, 1, 1]),
        "ListenerUp": [[0.0, 0.0, 1.0]],
    },
    "a listener who looks up, with the default up vector": {
        "SourcePosition": (CARTESIAN @ LOOKING_UP, {"Type": "cartesian"}),
        "ListenerView": spherical([[0, 45, 1]]),
        "ListenerUp": [[0.0, 0.0, 1.0]],
    },
    "a listener who lies on one side": {
        "SourcePosition": (CARTESIAN[:, [2, 0, 1]], {"Type": "cartesian"}),
        "ListenerView": ([[0.0, 1.0, 0.0]], {"Type": "cartesian"}),
        "ListenerUp": [[1.0, 0.0, 0.0]],
    },
    "one emitter, away from its source": {
        "DataType": "FIRE",
        "Data.IR": HEAD[:, :, None],
        "SourcePosition": ONE_SOURCE,
        "EmitterPosition": [[[2.0], [0.0], [0.0]]],
        "ListenerView": spherical(RING * [-1, 1, 1]),
    },
    "an emitter that was never written": {"EmitterPosition": np.full((1, 3, 1), 9.97e36)},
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


@pytest.mark.parametrize("file_rate", [22_050, 44_100, 88_200, 192_000])
def test_the_rate_of_a_file_changes_neither_level_nor_delay(studio, file_rate):
    delays = DELAYS * file_rate / 48_000
    changes = {"Data.IR": UNDELAYED, "Data.Delay": delays, "Data.SamplingRate": [float(file_rate)]}
    path = write_sofa(studio.folder / "head.sofa", changes)
    assert_matches(responses(studio, RING[:4, :2], hrtf=path), UNDELAYED[:4], file_rate, delays[:4])


@pytest.mark.parametrize(("count", "elevations"), [(2, 0), (5, 90), (30, 0), (300, 40)])
def test_a_sparse_or_irregular_grid_leaves_no_direction_silent(studio, count, elevations):
    random = np.random.default_rng(count)
    azimuths = np.r_[90, -90, random.uniform(0, 360, count - 2)]
    grid = np.c_[azimuths, random.uniform(-1, 1, count) * elevations, np.ones(count)]
    left = np.sin(np.radians(azimuths)) * np.cos(np.radians(grid[:, 1]))
    sides = np.c_[left, -left]
    pairs = (1 + 0.5 * sides)[..., None] * signal.unit_impulse(32, 4)
    changes = {"Data.IR": pairs, "Data.Delay": 20 - 14 * sides, "SourcePosition": spherical(grid)}
    path = write_sofa(studio.folder / "head.sofa", changes)
    assert_matches_file(studio, path, 5)
    between = np.array([(a, e) for a in (60, 120, -60, -120) for e in (-50, 0, 50)])
    levels = decibels((responses(studio, between, hrtf=path) ** 2).sum(-1))
    assert levels.min() > -7
    assert levels.max() < 4
    assert all(np.sign(levels[:, 0] - levels[:, 1]) == np.sign(between[:, 0]))


@pytest.mark.parametrize("file_rate", [48_000, 44_100])
def test_a_room_keeps_its_whole_tail(studio, file_rate):
    seconds = np.arange(2 * file_rate) / file_rate
    tails = np.random.default_rng(1).normal(0, 0.004, (4, 2, len(seconds))) * 10**-seconds
    tails = signal.sosfilt(signal.butter(8, 12_000, fs=file_rate, output="sos"), tails)
    tails[..., :500] = np.pad(HEAD[::2], [(0, 0), (0, 0), (0, 404)])
    changes = {"Data.IR": tails, "SourcePosition": spherical(RING[::2])}
    path = write_sofa(studio.folder / "room.sofa", changes | {"Data.SamplingRate": [file_rate]})
    rendered = responses(studio, [(90, 0)], slot=2.0, hrtf=path)[0]
    found, wanted = (
        decibels((pair**2).reshape(2, 10, -1).sum(-1)[:, 1:] * rate)
        for pair, rate in [(rendered, RATE), (tails[1], file_rate)]
    )
    assert abs(found - wanted).max() < 0.2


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
    "limit is 524288": {"Data.IR": {"shape": (8, 2, 10**10), "dtype": "f8", "chunks": (1, 1, 8)}},
    "limit is 134217728": {
        "Data.IR": {"shape": (10**5, 2, 10**5), "dtype": "f8", "chunks": (1, 1, 8)}
    },
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_file_is_named_with_the_cause(studio, cause):
    path = write_sofa(studio.folder / "faulty.sofa", FAULTS[cause])
    result = run(studio, np.ones(8), ["position = { azimuth = 0 }"], hrtf=path)
    assert result.returncode == 1
    assert "faulty.sofa" in result.stderr
    assert cause in result.stderr
