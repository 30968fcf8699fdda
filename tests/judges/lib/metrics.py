"""The metrics of docs/measurements.md, computed independently of bridgecam."""

import math
from collections.abc import Sequence
from statistics import fmean, variance

# Rows of levels.
Plane = Sequence[Sequence[int]]
# The planes of one picture, by name.
Frame = dict[str, Plane]

MIN_MEAN = 16
DEFECT_MARGIN = 64


def planes(rgb: bytes, width: int) -> Frame:
    """Red, green, blue and luma of one picture, by name."""
    levels: dict[str, Sequence[int]] = {"red": rgb[0::3], "green": rgb[1::3], "blue": rgb[2::3]}
    levels["luma"] = [(299 * r + 587 * g + 114 * b + 500) // 1000 for r, g, b in zip(*levels.values(), strict=True)]
    return {name: [flat[at : at + width] for at in range(0, len(flat), width)] for name, flat in levels.items()}


def crop(plane: Plane, x: int, y: int, width: int, height: int) -> Plane:
    return [row[x : x + width] for row in plane[y : y + height]]


def mean(plane: Plane) -> float:
    return fmean(map(fmean, plane))


def clipping(plane: Plane) -> float:
    return 100 * fmean(not 2 < level < 253 for row in plane for level in row)


def sharpness(plane: Plane) -> float:
    energy = fmean(
        (b - a) * (d - c) + (c - a) * (d - b)
        for upper, lower in zip(plane, plane[2:], strict=False)
        for a, b, c, d in zip(upper, upper[2:], lower, lower[2:], strict=False)
    )
    return 100 * math.sqrt(max(energy, 0)) / max(mean(plane), MIN_MEAN)


def shading(plane: Plane) -> float:
    width, height = math.ceil(len(plane[0]) / 8), math.ceil(len(plane) / 8)
    right, bottom = len(plane[0]) - width, len(plane) - height
    centre = mean(crop(plane, right // 2, bottom // 2, width, height))
    darkest = min(mean(crop(plane, x, y, width, height)) for x in (0, right) for y in (0, bottom))
    return 100 * (centre - darkest) / max(centre, MIN_MEAN)


def noise_and_flicker(frames: Sequence[Plane]) -> tuple[float, float]:
    residues, ripples = [], []
    for rows in zip(*frames, strict=True):
        usual, levels = [fmean(pixel) for pixel in zip(*rows, strict=True)], [fmean(row) for row in rows]
        ripples.append(variance(levels))
        for row, level in zip(rows, levels, strict=True):
            factor = level / fmean(levels) if any(levels) else 1
            residues.append(math.dist(row, [factor * pixel for pixel in usual]) ** 2)
    width = len(frames[0][0])
    noise = sum(residues) / ((len(frames) - 1) * len(ripples) * (width - 1))
    flicker = math.sqrt(max(fmean(ripples) - noise / width, 0))
    return math.sqrt(noise), 100 * flicker / max(fmean(map(mean, frames)), MIN_MEAN)


def outliers(plane: Plane) -> set[tuple[int, int, bool]]:
    """The position of each hot or dead pixel, and whether it is hot."""
    found = set()
    for y, (above, row, below) in enumerate(zip(plane, plane[1:], plane[2:], strict=False)):
        for x in range(1, len(row) - 1):
            around = [*above[x - 1 : x + 2], row[x - 1], row[x + 1], *below[x - 1 : x + 2]]
            low, high = min(around), max(around)
            if max(row[x] - high, low - row[x]) >= DEFECT_MARGIN + high - low:
                found.add((x, y, row[x] > high))
    return found


def of_region(frames: Sequence[Frame], region: tuple[int, int, int, int]) -> dict[str, float]:
    """Every metric that depends only on pixels. The region is left, top, width and height."""
    frames = [{name: crop(plane, *region) for name, plane in frame.items()} for frame in frames]
    lumas = [frame["luma"] for frame in frames]
    means = {name: fmean(mean(frame[name]) for frame in frames) for name in frames[0]}
    noise, flicker = noise_and_flicker(lumas)
    return means | {
        "red_over_green": means["red"] / means["green"],
        "blue_over_green": means["blue"] / means["green"],
        "clipping": fmean(max(map(clipping, frame.values())) for frame in frames),
        "sharpness": fmean(map(sharpness, lumas)),
        "shading": fmean(map(shading, lumas)),
        "noise": noise,
        "flicker": flicker,
        "defects": len(set.intersection(*map(outliers, lumas))),
    }
