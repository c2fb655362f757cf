"""A plan as an animated GIF: the map is drawn once, and all that moves over it in each frame."""

import textwrap
from collections.abc import Iterator, Sequence
from io import BytesIO
from math import ceil

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from stl_admm_planner.io.files import PathLike, write_file
from stl_admm_planner.scenario import scenario_bounds
from stl_admm_planner.viz.actors import draw_body, draw_mover, draw_ways, movers_of
from stl_admm_planner.viz.figures import any_script, map_views
from stl_admm_planner.viz.scene import Scene

Pixels = NDArray[np.uint32]  # red, green, blue and alpha in each

_STEP, _PAUSE = 80, 1200  # milliseconds: of a frame, and of the last
_MOST_FRAMES = 150  # a longer flight is shown faster
_TRAIL = 3000  # samples of the line behind a robot
_INCHES, _DPI = 7.6, 100
_EXACT, _BLENDS = 48, 80  # colours: the commonest, and those for smoothed edges


def save_animation(scene: Scene, path: PathLike) -> None:
    end = scene.duration or scene.last_move
    times = np.linspace(0, end, min(ceil(1000 * end / _STEP) + 1, _MOST_FRAMES))
    with any_script():
        film = _Film(scene)
        palette = _Palette([film.frame(time) for time in np.linspace(0, end, 3)])
        first, *rest = (palette.image(film.frame(time)) for time in times)
    picture = BytesIO()
    durations = [*[_STEP] * len(rest), _PAUSE] if rest else _PAUSE
    first.save(picture, "gif", save_all=True, append_images=rest, duration=durations, loop=0)
    write_file(path, picture.getvalue())


class _Film:
    def __init__(self, scene: Scene) -> None:
        extent = np.ptp(scenario_bounds(scene.world), axis=0)
        height = np.clip((_INCHES - 0.7) * extent[1:].sum() / (extent[0] or 1.0), 1.5, 6)
        size = _INCHES, float(height) + 0.2 + 0.5 * scene.world.dimension
        figure = Figure(figsize=size, dpi=_DPI, layout="constrained")
        self._scene, self._canvas = scene, FigureCanvasAgg(figure)
        self._views = map_views(figure, figure.add_gridspec()[0], scene)
        self._movers = [movers_of(scene, view) for _, view in self._views]
        self._paths = [r.at(np.linspace(0, scene.duration, _TRAIL)) for r in scene.robots]
        for axes, view in self._views:
            draw_ways(axes, view, scene, opacity=0.25)
        task = textwrap.shorten(scene.task, 100, placeholder=" ...")
        figure.suptitle(f"{scene.title}\n{task}".strip(), fontsize=9, parse_math=False)
        self._clock = figure.text(0.01, 0.01, "", va="bottom", fontsize=11)
        self._canvas.draw()  # type: ignore[no-untyped-call]
        self._backdrop = self._canvas.copy_from_bbox(figure.bbox)  # type: ignore[no-untyped-call]

    def frame(self, time: float) -> Pixels:
        self._canvas.restore_region(self._backdrop)  # type: ignore[no-untyped-call]
        for (axes, view), movers in zip(self._views, self._movers, strict=True):
            artists = [each for mover in movers for each in draw_mover(axes, view, mover, time)]
            artists += self._robots(axes, view, time)
            for artist in sorted(artists, key=Artist.get_zorder):
                axes.draw_artist(artist)
                artist.remove()
        self._clock.set_text(f"{time:.1f} s")
        self._canvas.figure.draw_artist(self._clock)
        return np.array(self._canvas.buffer_rgba()).view("<u4")[..., 0]  # type: ignore[no-untyped-call]

    def _robots(self, axes: Axes, view: list[int], time: float) -> Iterator[Artist]:
        passed = int(time / (self._scene.duration or np.inf) * (_TRAIL - 1)) + 1
        for robot, path in zip(self._scene.robots, self._paths, strict=True):
            if robot.curve:
                past = path[:passed]
                yield from axes.plot(*past[:, view].T, color=robot.colour, lw=1.6, zorder=3)
            yield from draw_body(axes, view, self._scene, robot, time)


class _Palette:
    """One for all frames, with no dithering, so that what stands still costs next to nothing."""

    def __init__(self, frames: Sequence[Pixels]) -> None:
        from scipy.spatial import KDTree

        colours, counts = np.unique(frames, return_counts=True)
        every = _rgb(colours[np.argsort(-counts)])
        blends = Image.fromarray(every[None]).quantize(_BLENDS).convert("RGB")
        self._colours = np.unique(np.vstack([every[:_EXACT], np.array(blends)[0]]), axis=0)
        self._nearest = KDTree(self._colours)
        self._known = np.full(1 << 24, 255, np.uint8)  # Pillow's own look-up would tint the white

    def image(self, frame: Pixels) -> Image.Image:
        keys = frame & 0xFFFFFF
        new = np.unique(keys[self._known[keys] == 255])
        self._known[new] = self._nearest.query(_rgb(new))[1]
        image = Image.fromarray(self._known[keys])
        image.putpalette(self._colours.tobytes())
        return image


def _rgb(pixels: Pixels) -> NDArray[np.uint8]:
    return np.stack([pixels >> shift & 255 for shift in (0, 8, 16)], axis=-1).astype(np.uint8)
