"""The metrics of docs/reference/measurements.md, computed independently of bridgecam."""

import itertools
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


def stands_out(level: int, others: Sequence[int]) -> int:
    """1 if the level is hot against the others, -1 if it is dead, and otherwise 0."""
    low, high = min(others), max(others)
    margin = DEFECT_MARGIN + high - low
    return (level >= high + margin) - (level <= low - margin)


def against_sides(row: Sequence[int], x: int) -> int:
    for distance in (1, 2, 3):
        sides = [row[at] for at in (x - distance, x + distance) if 0 <= at < len(row)]
        if (len(sides) == 2 or distance == 1) and (sign := stands_out(row[x], sides)):
            return sign
    return 0


def in_columns(plane: Plane) -> dict[tuple[int, int], int]:
    """The sign of each pixel that belongs to a bad column, by its x and y."""
    found: dict[tuple[int, int], int] = {}
    for x in range(len(plane[0])):
        signs = [against_sides(row, x) for row in plane]
        thirds = 2 if x in (0, len(plane[0]) - 1) else 1
        found |= {(x, y): sign for y, sign in enumerate(signs) if sign and 3 * signs.count(sign) >= thirds * len(plane)}
    return found


def against_rings(plane: Plane, x: int, y: int) -> int:
    width, height = len(plane[0]), len(plane)
    for r in range(1, max(3, min(width, height) // 40) + 1):
        if not (r <= x < width - r and r <= y < height - r):
            break
        top, *middle, bottom = crop(plane, x - r, y - r, 2 * r + 1, 2 * r + 1)
        ring = [*top, *bottom, *(row[0] for row in middle), *(row[-1] for row in middle)]
        if sign := stands_out(plane[y][x], ring):
            return sign
    return 0


def defects(lumas: Sequence[Plane], region: tuple[int, int, int, int]) -> int:
    """The pixels of the region that are hot in every one of these planes, or dead in every one."""
    left, top, width, height = region
    places = list(itertools.product(range(left, left + width), range(top, top + height)))
    lasting: dict[tuple[int, int], int] | None = None
    for plane in lumas:
        levels = sorted(level for row in crop(plane, *region) for level in row)
        background = levels[len(levels) // 20], levels[-1 - len(levels) // 20]
        columns, rows = in_columns(plane), in_columns(list(zip(*plane, strict=True)))
        signs = {
            (x, y): stands_out(plane[y][x], background)
            or columns.get((x, y))
            or rows.get((y, x))
            or against_rings(plane, x, y)
            for x, y in places
        }
        lasting = {place: sign for place, sign in signs.items() if sign and (not lasting or lasting[place] == sign)}
        places = list(lasting)
        if not places:
            break
    return len(places)


def of_region(frames: Sequence[Frame], region: tuple[int, int, int, int]) -> dict[str, float]:
    """Every metric that depends only on pixels. The region is left, top, width and height."""
    whole_lumas = [frame["luma"] for frame in frames]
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
        "defects": defects(whole_lumas, region),
    }
