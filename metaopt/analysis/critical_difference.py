"""The critical-difference diagram (Demšar 2006), with its bars from pairwise tests (Benavoli et al. 2016)."""

from collections.abc import Sequence, Set

from matplotlib.figure import Figure

from .style import PAGE_WIDTH, Looks, short, styled


def cliques(names: Sequence[str], beats: Set[tuple[str, str]]) -> list[tuple[int, int]]:
    """The first and last index of each longest stretch of `names` in which no pair differs."""
    found: list[tuple[int, int]] = []
    for first in range(len(names)):
        last = first
        while last + 1 < len(names) and not any(
            (name, names[last + 1]) in beats or (names[last + 1], name) in beats
            for name in names[first : last + 1]
        ):
            last += 1
        if last > max(first, found[-1][1] if found else 0):
            found.append((first, last))
    return found


@styled()
def draw_critical_difference(
    names: Sequence[str], ranks: Sequence[float], beats: Set[tuple[str, str]], looks: Looks
) -> Figure:
    """`names` are in the order of their mean `ranks`."""
    count, bars = len(names), cliques(names, beats)
    left = (count + 1) // 2
    # The vertical unit is the inch, downwards from the axis.
    first_label = 0.24 + 0.09 * len(bars)
    bottom = first_label + 0.19 * left - 0.05
    margin = 0.75 + 0.068 * max(len(short(name)) for name in names)
    width = min(2 * margin + 1.5 + 0.45 * count, max(PAGE_WIDTH, 2 * margin + 2))
    per_inch = (count - 1) / (width - 2 * margin)
    figure = Figure(figsize=(width, bottom + 0.5))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(1 - margin * per_inch, count + margin * per_inch), ylim=(bottom, -0.5))
    axes.set_axis_off()

    axes.plot([1, count], [0, 0], color="black", linewidth=0.8)
    ticks = range(1, count + 1, -(-count // 12))
    axes.vlines(ticks, -0.05, 0, color="black", linewidth=0.8)
    for tick in ticks:
        axes.text(tick, -0.08, str(tick), ha="center", va="bottom")
    axes.text((1 + count) / 2, -0.28, "Mean rank (1 is best)", ha="center", va="bottom")
    for index, (name, rank) in enumerate(zip(names, ranks)):
        side, end, row = (-1, 1, index) if index < left else (1, count, count - 1 - index)
        x, y = end + side * 0.15 * per_inch, first_label + 0.19 * row
        axes.plot([rank, rank, x], [0, y, y], color=looks[name]["color"], linewidth=1)
        axes.plot(rank, 0, "o", color=looks[name]["color"], markersize=4)
        label = f"{short(name)} ({rank:.2f})"
        axes.text(x + side * 0.05 * per_inch, y, label, ha="right" if side < 0 else "left", va="center")
    for row, (first, last) in enumerate(bars):
        ends = [ranks[first] - 0.03 * per_inch, ranks[last] + 0.03 * per_inch]
        axes.plot(ends, [0.13 + 0.09 * row] * 2, color="black", linewidth=3, solid_capstyle="round")
    return figure
