"""Crosstalk cancellation, with a SOFA file's own responses as the ways from speakers to ears."""

import h5py
import numpy as np
import pytest
from listening import KEMAR, RATE, decibels, responses, run, stray_db
from scipy import fft

HERTZ = np.arange(0, RATE // 2 + 1, 20)  # The bins of a response of 0.05 s.
BAND = (HERTZ >= 500) & (HERTZ <= 6000)
SPEAKERS = np.array([[-1, 3**0.5], [1, 3**0.5]]) / 2


def seat_that_sees(left, right):
    """The place off the middle line from which the speakers have these azimuths."""
    angles = np.radians([left, right])
    sights = np.c_[-np.sin(angles), np.cos(angles)]
    metres = np.linalg.solve((sights * [[1], [-1]]).T, SPEAKERS[0] - SPEAKERS[1])
    return SPEAKERS[0] - metres[0] * sights[0]


def acoustic_paths(path, place, yaw):
    """As frequency, ear, speaker. Each speaker must be in a measured direction."""
    offsets = SPEAKERS - place
    azimuths, metres = (
        np.degrees(np.arctan2(-offsets[:, 0], offsets[:, 1])) - yaw,
        np.hypot(*offsets.T),
    )
    with h5py.File(path) as file:
        grid, rate = file["SourcePosition"][()], file["Data.SamplingRate"][0]
        apart = abs((grid[:, 0] - azimuths[:, None] + 180) % 360 - 180) + abs(grid[:, 1])
        assert apart.min(1).max() < 0.01
        rows = apart.argmin(1)
        pairs = file["Data.IR"][()][rows]
        stated = np.broadcast_to(file["Data.Delay"][()], (len(grid), 2))[rows]
    spectra = pairs @ np.exp(-2j * np.pi * np.outer(np.arange(pairs.shape[-1]), HERTZ) / rate)
    late = np.exp(-2j * np.pi * HERTZ * (stated / rate + metres[:, None] / 343)[..., None])
    return (spectra * late / metres[:, None, None]).T


def canceller(studio, path, place, yaw, equalize, more=""):
    """The matrix from ear signals to speakers, solved from what objects give with and without it.

    Unequalized, it also takes out the colour that all directions share."""
    pose = f"position = {{ x = {place[0]}, y = {place[1]} }}\nyaw = {yaw}"
    options = {"hrtf": path, "equalize": equalize, "distance": 3, "lead": 400}
    options["keys"] = 'attenuation.law = "none"'
    transaural = f'renderer = "transaural"\n{more}\n[seat]\n{pose}'
    sides = [(70, 0), (-70, 0), (110, 20), (-110, 20)]
    feeds = fft.rfft(responses(studio, sides, layout="stereo", output=transaural, **options)).T
    ears = fft.rfft(responses(studio, sides, output=f"[listener]\n{pose}", **options)).T
    return feeds @ np.linalg.pinv(ears)


def separation_db(paths, cancel):
    """The worse ear's, at each frequency of the band."""
    power = abs(paths @ cancel)[BAND] ** 2
    return decibels(np.minimum(power[:, 0, 0] / power[:, 1, 0], power[:, 1, 1] / power[:, 0, 1]))


SEATS = {
    "centred": ((0, 0), 0),
    "turned 10": ((0, 0), 10),
    "turned 20": ((0, 0), -20),
    "turned 30": ((0, 0), 30),
    "moved": (seat_that_sees(40, -15), 0),
    "moved and turned": (seat_that_sees(15, -35), -15),
}


@pytest.mark.parametrize("equalize", [True, False])
@pytest.mark.parametrize("seat", SEATS)
def test_each_ear_hears_its_own_signal(studio, seat, equalize):
    paths = acoustic_paths(KEMAR, *SEATS[seat])
    separation = separation_db(paths, canceller(studio, KEMAR, *SEATS[seat], equalize))
    print(f"{seat}: {separation.min():.1f} dB at worst, median {np.median(separation):.1f}")
    assert separation.min() > 20
    assert separation_db(paths, np.eye(2)).min() < 6


@pytest.mark.parametrize("name", ["FHK_HRIR_L2354", "CIPIC_subject_003_hrir_final_itdInDelayField"])
def test_public_sets_cancel_too(studio, corpus, name):
    path = corpus / f"sofa/{name}.sofa"
    with h5py.File(path) as file:
        grid = file["SourcePosition"][()]
    level = (grid[abs(grid[:, 1]) < 0.005, 0] + 180) % 360 - 180
    half = level[abs(level - 30).argmin()]
    place = seat_that_sees(half, -half)
    cancel = canceller(studio, path, place, 0, equalize=True)
    separation = separation_db(acoustic_paths(path, place, 0), cancel)
    print(f"{name}: {separation.min():.1f} dB at worst")
    assert separation.min() > 20


def test_unequalized_the_ears_get_the_level_of_headphones(studio):
    heard = acoustic_paths(KEMAR, (0, 0), 0) @ canceller(studio, KEMAR, (0, 0), 0, equalize=False)
    assert abs(decibels(abs(heard[BAND][:, [0, 1], [0, 1]]) ** 2)).max() < 1.5


@pytest.mark.parametrize(("limit_db", "yaw"), [(12, 0), (12, 90), (3, 0)])
def test_the_gain_is_bounded(studio, limit_db, yaw):
    cancel = canceller(studio, KEMAR, (0, 0), yaw, True, f"transaural.max_gain_db = {limit_db}")
    most_db = decibels(np.linalg.norm(cancel[HERTZ > 100], 2, (1, 2)).max() ** 2)
    print(f"limit {limit_db} dB: {most_db:.1f} dB")
    assert most_db < limit_db + 1  # Cutting the filters to length adds some ripple.


def test_a_sine_stays_pure_while_the_head_turns_and_moves(studio):
    seat = "[seat]\npath = [{time = 0, yaw = -45, x = -0.2}, {time = 2, yaw = 45, x = 0.2}]"
    circle = "path = [{time = 0, distance = 2}, {time = 2, azimuth = 180, distance = 2}]"
    output = f'renderer = "transaural"\n{seat}'
    assert stray_db(studio, [circle], layout="stereo", output=output, equalize=True) < -80


def test_one_speaker_is_refused(studio):
    result = run(studio, np.ones(8), [""], layout="mono", output='renderer = "transaural"')
    assert result.returncode == 1
    assert "transaural renderer cannot play the layout mono" in result.stderr
