import numpy as np
import pytest
from matplotlib.figure import Figure

from tamsa import InputError
from tamsa.seismic.spectra import fk_spectrum
from tamsa.seismic.trace_plots import Axis, draw_spectrum, draw_wiggles

TIME = Axis("Time", "s", 0, 0.004)


def plane_wave(frequency, velocity):
    x, t = np.ogrid[0:2560:10, 0:2:0.004]
    return 3 * np.sin(2 * np.pi * frequency * (t - x / velocity))


@pytest.mark.parametrize(
    ("velocity", "expected"),
    [(1600, 0.0125), (-1600, -0.0125), (320, 0.0625 - 0.1)],  # the last is aliased
)
def test_a_plane_wave_lies_at_its_wavenumber_with_its_amplitude(velocity, expected):
    k, f, amplitude = fk_spectrum(plane_wave(20, velocity), dt=0.004, dx=10)
    row, column = np.unravel_index(amplitude.argmax(), amplitude.shape)
    assert (k[row], f[column]) == pytest.approx((expected, 20))
    assert amplitude.max() == pytest.approx(3, rel=1e-4)


def test_gaps_count_as_zero_and_the_input_is_kept():
    wave = plane_wave(20, 1600).astype(np.float32)
    wave[5] = np.nan
    expected = fk_spectrum(np.nan_to_num(wave), dt=0.004, dx=10).amplitude
    assert (fk_spectrum(wave, dt=0.004, dx=10).amplitude == expected).all()
    assert np.isnan(wave[5]).all()


def test_one_trace_has_no_spectrum():
    with pytest.raises(InputError, match="2 or more traces"):
        fk_spectrum(np.ones((1, 50)), dt=0.004, dx=10)


@pytest.mark.parametrize("order", [1, -1])
def test_the_drawn_spectrum_refers_to_the_coordinate_and_shares_a_scale(order):
    axes, across = Figure().subplots(), Axis("x", "m", 0, 10 * order)
    draw_spectrum(axes, plane_wave(20, 1600)[::order], across, TIME, peak=30, highest=50)
    level, (left, right, bottom, top) = axes.images[0].get_array(), axes.images[0].get_extent()
    place = (np.array(np.unravel_index(level.argmax(), level.shape)) + 0.5) / level.shape
    assert bottom + place[0] * (top - bottom) == pytest.approx(20)
    assert left + place[1] * (right - left) == pytest.approx(0.0125)
    assert level.max() == pytest.approx(-20, abs=0.01)
    assert axes.get_ylim() == (0, 50)


def test_a_spike_in_a_long_trace_is_drawn_at_its_place_and_to_the_right():
    samples = np.zeros((3, 60_000))
    samples[1, 41_234], samples[2, 7] = 5, -5
    draw_wiggles(axes := Figure().subplots(), samples, Axis("x", "m", 100, 25), TIME)
    x, t = axes.collections[1].get_segments()[1].T
    assert (x.min(), x.max()) == (125, 150)
    assert t[x.argmax()] == pytest.approx(41_234 * 0.004, abs=30 * 0.004)  # one stretch
