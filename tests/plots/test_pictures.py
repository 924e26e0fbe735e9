"""Plots, animations and studies."""

import pickle
import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import nlstools as nls

PLANE = nls.FourierGrid((-6, -5), (6, 5), (48, 40))
BLOB = np.exp(-(PLANE.x[0] ** 2 + PLANE.x[1] ** 2) / 2)
BOX = nls.CosineGrid((-6, -5, -4), (6, 5, 4), (24, 20, 16))
CLOUD = nls.Problem(BOX, lambda x, y, z: np.exp(-((x - 1) ** 2 + y**2 + z**2) / 2))
SHAPES = {
    "line": nls.bound_state(2, nls.FourierGrid(-16, 16, 512)),
    "elements": nls.bound_state(2, nls.FEMGrid(-16, 16, 512)),
    "components": nls.manakov_soliton(nls.FourierGrid(-16, 16, 256)),
    "plane": nls.Problem(PLANE, BLOB),
    "plane with components": nls.Problem(PLANE, [BLOB, 0 * BLOB], beta=np.eye(2)),
    "walls": nls.Problem(nls.SineGrid(-4, 4, 31), lambda x: np.sin(np.pi * x / 4)),
    "box": CLOUD,
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("shape", SHAPES)
def test_plot_and_animation(shape, tmp_path):
    times = np.linspace(0, 0.2, 7)
    run = nls.solve(SHAPES[shape], (0, 0.2), t_eval=times, resolution_tol=None)
    run.save(tmp_path / "run.npz")
    sol = nls.load(tmp_path / "run.npz")
    assert sol.plot_spectrum(klim=(0, 2)).axes[0].get_xlim() == (0, 2)
    figure = sol.plot(xlim=(-3, 3))
    figure.canvas.draw()
    assert {"relative drift", r"step $\Delta t$"} <= {
        ax.get_ylabel() for ax in figure.axes
    }
    assert figure.axes[0].get_xlim() == (-3, 3)
    movie = sol.animate(max_frames=3)
    html = movie._repr_html_()
    assert len(set(re.findall('base64,([^"]*)', html))) == 3 and "http:" not in html
    movie.save(tmp_path / "run.gif", writer="pillow")
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames == 3


@pytest.mark.parametrize("span", [(0, 0), (1, 0)])
def test_the_plot_of_a_bare_run(soliton, span):
    figure = nls.solve(soliton.replace(u0=0 * soliton.u0), span).plot()
    figure.canvas.draw()
    assert "t_eval" in figure.axes[0].texts[0].get_text()


def still(problem):
    """A run that holds the initial state alone."""
    return nls.solve(problem, (0, 0), resolution_tol=None, boundary_tol=None)


def drawn(ax):
    return ax.images[0].get_array().T


@pytest.mark.parametrize(
    ("grid", "wave"),
    [
        (nls.FourierGrid(0, 2 * np.pi, 15), lambda x: np.exp(1j * x)),
        (nls.SineGrid(0, np.pi, 15), np.sin),
        (nls.CosineGrid(0, np.pi, 16), np.cos),
        (nls.FEMGrid(0, np.pi, 17), np.cos),
    ],
)
def test_the_spectrum_is_in_decibels(grid, wave):
    problem = nls.Problem(grid, wave(2 * grid.x) + wave(5 * grid.x) / 100)
    k, level = still(problem).plot_spectrum().axes[1].lines[0].get_data()
    assert_allclose([k[level > -200], level[level > -200]], [[2, 5], [0, -40]])


def test_loss_lowers_the_spectrum_and_is_no_drift(soliton, tmp_path):
    lossy = soliton.replace(beta=0, source=lambda t, u: -np.log(10) * u)
    nls.solve(lossy, (0, 1), t_eval=[0, 0.5, 1], boundary_tol=None).save(
        tmp_path / "run.npz"
    )
    sol = nls.load(tmp_path / "run.npz")
    peaks = drawn(sol.plot_spectrum().axes[0]).max(axis=0)
    assert_allclose(peaks, [0, -10, -20], atol=1e-4)
    assert max(line.get_ydata().max() for line in sol.plot().axes[2].lines) < 1e-11


def test_the_phase_of_a_vortex():
    z = PLANE.x[0] + 1j * PLANE.x[1]
    figure = still(nls.Problem(PLANE, z * BLOB)).plot(show="phase")
    figure.canvas.draw()
    phase = drawn(figure.axes[0])
    assert_array_equal(phase.mask, abs(z * BLOB) <= abs(z * BLOB).max() / 100)
    assert abs(phase - np.angle(z)).max() < 1e-14


def test_columns_and_slices():
    (x, y, z), sol = BOX.x, still(CLOUD)
    column = np.sqrt(np.pi) * np.exp(-((x - 1) ** 2) - z**2)
    assert_allclose(drawn(sol.plot().axes[2]), column[:, 0], atol=1e-10)
    ax = sol.plot(through=(1.2, 0, 0)).axes[4]
    assert_allclose(drawn(ax), np.exp(-(0.25**2 + y**2 + z**2) / 2)[0])
    assert "1.25" in ax.get_title() and ax.get_ylim() == (-4, 4)


def test_a_profile_reaches_the_walls():
    ax = still(SHAPES["walls"]).plot().axes[1]
    assert_array_equal(ax.lines[0].get_xydata()[[0, -1]], [[-4, 0], [4, 0]])


@pytest.mark.parametrize("background", [0, 1])
def test_peaks_and_dips_survive_few_pixels(background):
    grid, times = nls.FourierGrid(-400, 400, 8192), np.linspace(0, 1, 40)
    u = np.full((40, 8192), background + 0j)
    u[np.arange(40), 1000 + 37 * np.arange(40)] = 1 - background
    sol = replace(still(nls.Problem(grid, u[0])), t=times, u=u, supplied=None)
    figure = sol.plot()
    figure.canvas.draw()
    left, bottom, right, top = figure.axes[0].bbox.extents.astype(int)
    pixels = np.array(figure.canvas.buffer_rgba())[::-1]
    inside = pixels[bottom + 4 : top - 4, left + 4 : right - 4]
    colour = figure.axes[0].images[0].cmap(1.0 - background, bytes=True)
    assert (inside == colour).all(axis=-1).any(axis=-1).all()


def test_bad_pictures(soliton):
    for problem, keywords, word in [
        (soliton, {"show": "real"}, "show"),
        (soliton, {"through": (0, 0, 0)}, "three dimensions"),
        (CLOUD, {"through": (0, 0, 9)}, "in the box"),
    ]:
        with pytest.raises(ValueError, match=word):
            still(problem).plot(**keywords)
    with pytest.raises(ValueError, match="negative"):
        still(soliton).plot_spectrum(floor=60)


def test_one_state_is_no_animation(soliton):
    with pytest.raises(ValueError, match="t_eval"):
        nls.solve(soliton, (0, 0)).animate()


def test_a_work_precision_study(pair):
    study = nls.work_precision(pair, (0, 0.3), None, rtol=[1e-4, 1e-6, 1e-8])
    assert (np.diff(study.error) < 0).all() and (np.diff(study.steps) > 0).all()
    assert_array_equal(study.plot(against="steps").lines[0].get_xdata(), study.steps)
    assert len(repr(study).splitlines()) == 5


def test_bad_studies(soliton, pair):
    with pytest.raises(ValueError, match="reference"):
        nls.convergence(soliton, (0, 1), "S2", [0.1, 0.05])
    with pytest.raises(ValueError, match="own steps"):
        nls.convergence(pair, (0, 1), "IF5(EC)", [0.1, 0.05])
    with pytest.raises(ValueError, match="positive"):
        nls.fitted_slope([1, 2], [1, 0])


def test_a_pickled_figure_names_its_image_as_release_1_1_did():
    sol = nls.solve(SHAPES["line"], (0, 0.1), t_eval=[0, 0.05, 0.1])
    data = pickle.dumps(sol.plot())
    assert b"nlstools.plots.images" in data
    assert pickle.loads(data).axes[0].images
