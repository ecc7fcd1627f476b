import sys

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import graverfold as gf
from graverfold.structure.blocks import nfold, twostage
from graverfold.structure.plot import BLOCK_COLOURS, LINKING_COLOURS, plot


def shuffled(A):
    rng = np.random.default_rng(0)
    return A[rng.permutation(A.shape[0])][:, rng.permutation(A.shape[1])]


def pixels(path, axes, colours):
    """Which pixels inside the axes have one of the colours."""
    image = imread(path)[::-1, :, :3]
    box = axes.get_position().extents * np.tile(image.shape[1::-1], 2)
    left, bottom, right, top = box.round().astype(int)
    inside = image[bottom:top, left:right][::-1]
    return sum(np.abs(inside - to_rgb(colour)).max(axis=2) < 0.01 for colour in colours) > 0


@pytest.mark.parametrize("line", ["row", "column"])
def test_one_linking_line_shows_among_many_blocks(line, tmp_path):
    A = nfold([[1, 2]], [[3, 1]], 20_000) if line == "row" else twostage([[1]], [[3, 1]], 20_000)
    path = tmp_path / "picture.png"
    figure = plot(gf.analyze(shuffled(A)), path)
    for axes, least in zip(figure.axes, (2, 20), strict=True):
        coloured = pixels(path, axes, [LINKING_COLOURS[line]])
        assert (coloured.mean(axis=int(line == "row")) > 0.9).sum() >= least
    given, reordered = (pixels(path, axes, BLOCK_COLOURS) for axes in figure.axes)
    corner = np.s_[:250, -250:]
    assert given[corner].any() and not reordered[corner].any()
    assert reordered.any(axis=1).mean() > 0.9
    assert "20,000 blocks" in figure.axes[1].get_title()
    assert f"1 linking {line} " in figure.legends[0].get_texts()[1].get_text()


@pytest.mark.parametrize("A", [np.zeros((0, 3)), np.zeros((2, 300)), [[2**70]], np.ones((300, 2))])
def test_degenerate_matrices_can_be_drawn(A, tmp_path):
    figure = plot(gf.analyze(A), tmp_path / "picture.png")
    colours = [*BLOCK_COLOURS, *LINKING_COLOURS.values()]
    assert pixels(tmp_path / "picture.png", figure.axes[0], colours).any() == np.any(A)


def test_a_missing_matplotlib_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r"graverfold\[plot\]"):
        gf.analyze([[1]]).plot()


def test_labels_alone_cannot_be_drawn():
    with pytest.raises(ValueError, match="no matrix to draw"):
        gf.Structure.from_labels(rows=[0], columns=[0]).plot()
