"""Checks that pictures show the simulator's test chart, and that its ball moves."""

import itertools
from collections.abc import Sequence

from .checks import require
from .picture import Area, Picture

# The chart as docs/reference/simulator.md describes it: a name, a centre in fractions of the picture, and RGB.
PATCHES = [
    ("red", 0.125, 0.15, (200, 40, 40)),
    ("green", 0.275, 0.15, (40, 170, 60)),
    ("blue", 0.425, 0.15, (40, 70, 200)),
    ("cyan", 0.575, 0.15, (40, 180, 200)),
    ("magenta", 0.725, 0.15, (190, 50, 170)),
    ("yellow", 0.875, 0.15, (230, 210, 40)),
    ("mid-grey", 0.5, 0.5, (128, 128, 128)),
    *((f"step {step}", 0.1 + 0.1 * step, 0.81, (8 + 30 * step,) * 3) for step in range(9)),
]
# Left, top, right and bottom.
STAR = (0.12, 0.40, 0.28, 0.60)
DIAL = (0.70, 0.37, 0.90, 0.63)
# In levels. Noise never changes a sample by this much, and the moving ball always does.
MOVEMENT = 80
FRAMES_PER_LAP = 31


def check_chart(picture: Picture, tolerance: int = 12) -> int:
    """Require the whole chart, well exposed and not mirrored. Return the largest error in a patch's colour."""
    worst = 0
    for name, x, y, wanted in PATCHES:
        seen = picture.colour(x, y)
        worst = max(worst, *(abs(a - b) for a, b in zip(seen, wanted, strict=True)))
        require(worst <= tolerance, f"the {name} patch is {seen}, not {wanted}")
    star = picture.samples(0, STAR)
    dark, light = sum(sample < 64 for sample in star), sum(sample > 184 for sample in star)
    require(min(dark, light) > len(star) / 6, "the star's spokes cannot be seen")
    return worst


def check_movement(pictures: Sequence[Picture]) -> None:
    """Require that from each picture to the next the ball moves, and the star does not."""
    require(len(pictures) > 1, "movement needs two pictures")
    for number, (before, after) in enumerate(itertools.pairwise(pictures), 1):
        require(_moved(before, after, DIAL), f"the ball stands still in picture {number}")
        require(not _moved(before, after, STAR), f"the star moves in picture {number}")


def check_no_gap(pictures: Sequence[Picture]) -> None:
    """Require that no frame is missing: FRAMES_PER_LAP pictures later, the ball must be in the same place."""
    require(len(pictures) >= 2 * FRAMES_PER_LAP, "finding gaps needs two laps of the ball")
    check_movement(pictures)
    for number, (before, after) in enumerate(zip(pictures, pictures[FRAMES_PER_LAP:], strict=False)):
        require(not _moved(before, after, DIAL), f"a frame is missing in the lap after picture {number}")


def _moved(before: Picture, after: Picture, area: Area) -> bool:
    return any(abs(a - b) > MOVEMENT for a, b in zip(before.samples(0, area), after.samples(0, area), strict=True))
