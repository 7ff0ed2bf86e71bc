"""The figures of one participant's octants, after Srebro's Figures 1 to 3 and Plate 1."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....core.channels.layout import Channel
from ....core.visual_field import Sector
from ....methods.scalp.three_sphere import spatial_response
from ....online.results.display.scales import round_up, shortened
from ....online.results.receptive_field import spread_out
from ...report.drawing import COLOURS, GREY, PALE, TIME, legend_above, panels
from .maps import Maps, octant_number


def _contour(axes: Axes, maps: Maps, at: int, colour: str, style: str = "-") -> None:
    for line in maps.contours(at):
        axes.plot(*line.T, style, color=colour)
    axes.scatter(*maps.electrodes_cm.T, s=1.5, color=GREY, linewidths=0)
    axes.set(xlim=maps.right_cm[[0, -1]], ylim=maps.up_cm[[0, -1]], aspect="equal")


def _side(sector: Sector) -> str:
    angle = sector.angle_deg
    return f"{'upper' if angle < 180 else 'lower'} {'left' if 90 < angle < 270 else 'right'}"


def draw_maps(sectors: list[Sector], maps: Maps, unit: str) -> Figure:
    """Draw a map for each octant."""
    rows = -(-len(sectors) // 4)
    figure, grid = panels(rows, 4, 0.5 + 1.95 * rows, sharex=True, sharey=True)
    limit = np.nanmax(np.abs(maps.values))
    images = []
    extent = (*maps.right_cm[[0, -1]], *maps.up_cm[[0, -1]])
    for at, (axes, sector) in enumerate(zip(grid, sectors, strict=False)):
        shown = {"origin": "lower", "extent": extent, "interpolation": "bilinear"}
        images.append(axes.imshow(maps.values[at], "RdBu_r", vmin=-limit, vmax=limit, **shown))
        _contour(axes, maps, at, "black")
        axes.set_title(
            f"{octant_number(sector)}: {_side(sector)}, {sector.inner_deg:g}-{sector.outer_deg:g}°", size=8.5
        )
    for axes in grid[len(sectors) :]:
        axes.set_axis_off()
    figure.supxlabel("Right of Oz (cm)", size=9)
    figure.supylabel("Above Oz (cm)", size=9)
    figure.colorbar(images[0], ax=grid.tolist(), label=unit, shrink=0.5, pad=0.02)
    return figure


def draw_contours(sectors: list[Sector], maps: Maps) -> Figure:
    """Draw the contours of the upper field, and those of the lower."""
    figure, grid = panels(1, 2, 4.4, sharey=True)
    for axes, half in zip(grid, ("upper", "lower"), strict=True):
        for at, sector in enumerate(sectors):
            if _side(sector).startswith(half):
                colour = COLOURS[(octant_number(sector) - 1) % 4]
                style = "--" if octant_number(sector) > 8 else "-"
                _contour(axes, maps, at, colour, style)
                axes.plot([], [], style, color=colour, label=str(octant_number(sector)))
        axes.set(title=f"{half.capitalize()} field", xlabel="Right of Oz (cm)")
        if axes.lines:
            axes.legend(title="Octant", loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=4, fontsize=8)
    grid[0].set_ylabel("Above Oz (cm)")
    return figure


def draw_amplitudes(
    sectors: list[Sector],
    channels: list[Channel],
    amplitudes: np.ndarray,
    waves: np.ndarray,
    times_ms: np.ndarray,
) -> Figure:
    """Draw the strongest electrodes' amplitudes against the octant, and each octant's waveform."""
    figure, (tuning, traces) = panels(1, 2, 3.4, width_ratios=(3, 2))
    numbers = np.array([octant_number(sector) for sector in sectors])
    unit = channels[0].display_unit[0]
    best = np.argsort(-np.abs(amplitudes).max(axis=0), kind="stable")[:5]
    lines = {}
    tuning.axhline(0, color=PALE, linewidth=0.8)
    for ring in np.unique((numbers - 1) // 8):
        own = (numbers - 1) // 8 == ring
        for at, colour in zip(best, COLOURS, strict=False):
            lines[shortened(channels[at].name, 16)] = tuning.plot(
                numbers[own], amplitudes[own, at], "o-", ms=3, color=colour
            )[0]
    tuning.set(xlabel="Octant", ylabel=f"Trough to peak ({unit})", xticks=numbers)
    traces.plot(times_ms, waves.T, color=GREY, linewidth=0.7)
    traces.set(xlabel=TIME, ylabel=f"Laplacian ({unit})", xmargin=0)
    legend_above(figure, list(lines.values()), list(lines))
    return figure


def draw_model(spacing_cm: float) -> Figure:
    """Draw what the three-sphere model predicts at a spacing."""
    figure, (shape, merit) = panels(1, 2, 2.8)
    for name, spacing, colour in (("Laplacian", spacing_cm, COLOURS[0]), ("One electrode", None, COLOURS[1])):
        seen = spatial_response(spacing)
        shape.plot(
            seen.distance_cm,
            seen.response / seen.response[0],
            color=colour,
            label=f"{name}: {seen.width_cm:.2f} cm",
        )
    shape.legend(title="Half-amplitude width")
    shape.set(xlabel="Distance on the cortex (cm)", ylabel="Relative response", xmargin=0)
    spacings = np.arange(0.5, 7.1, 0.25)
    efficiency = np.array([spatial_response(each).efficiency for each in spacings.tolist()])
    merit.plot(spacings, efficiency / efficiency.max(), color=COLOURS[0])
    merit.axvline(spacing_cm, color=GREY, linestyle=":")
    merit.set(xlabel="Spacing on the scalp (cm)", ylabel="Amplitude over width, relative")
    return figure


def draw_against_conventional(
    sectors: list[Sector], pairs: dict[str, tuple[np.ndarray, np.ndarray]], times_ms: np.ndarray
) -> Figure:
    """Draw the amplitudes and the waveforms of two derivations, each as a share of its largest amplitude."""
    figure, (tuning, traces) = panels(1, 2, 3, width_ratios=(3, 2))
    numbers = np.array([octant_number(sector) for sector in sectors])
    best = int(np.abs(next(iter(pairs.values()))[0]).argmax())
    lines = []
    for (amplitudes, waves), colour in zip(pairs.values(), COLOURS, strict=False):
        largest = np.abs(amplitudes).max() or 1
        for ring in np.unique((numbers - 1) // 8):
            own = (numbers - 1) // 8 == ring
            tuning.plot(numbers[own], amplitudes[own] / largest, "o-", ms=3, color=colour)
        lines += traces.plot(times_ms, waves[best] / largest, color=colour)
    tuning.axhline(0, color=PALE, linewidth=0.8, zorder=0)
    tuning.set(xlabel="Octant", ylabel="Amplitude, over the largest", xticks=numbers)
    traces.set(xlabel=TIME, title=f"Octant {numbers[best]}", xmargin=0)
    legend_above(figure, lines, list(pairs))
    return figure


def draw_at_one_electrode(
    sectors: list[Sector], waves: np.ndarray, times_ms: np.ndarray, unit: str
) -> Figure:
    """Draw each octant's waveform where that octant lies in the visual field."""
    centres, size = spread_out(tuple(sectors))
    figure, (axes,) = panels(1, 1, 4.6, 8)
    scale = round_up(float(np.abs(waves).max()))
    across = size * ((times_ms - times_ms[0]) / np.ptp(times_ms) - 0.5)
    for sector, (x, y), wave in zip(sectors, centres.tolist(), waves, strict=True):
        axes.vlines(x + np.interp(0, times_ms, across), y - size / 3, y + size / 3, PALE, linewidth=0.8)
        axes.plot(x + across, y + size / 2 * wave / scale, color=COLOURS[0], linewidth=1)
        axes.text(x - size / 2, y + size / 4, str(octant_number(sector)), color=GREY)
    axes.plot(0, 0, "k+", ms=10)
    axes.set_axis_off()
    figure.supxlabel(f"Each trace: {times_ms[0]:.0f} to {times_ms[-1]:.0f} ms, ±{scale:g} {unit}", size=8)
    return figure
