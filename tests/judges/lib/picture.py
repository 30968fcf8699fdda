"""A decoded picture, and the colours in it."""

from dataclasses import dataclass

from .checks import require

# Left, top, right and bottom, as fractions of the picture.
Area = tuple[float, float, float, float]

# Half the side of the square over which a colour is averaged, as a fraction of the picture.
PATCH_RADIUS = 0.02


@dataclass(frozen=True)
class Picture:
    """I420 in full range: all Y, then U, then V."""

    width: int
    height: int
    data: bytes

    def __post_init__(self) -> None:
        whole = len(self.data) == self.width * self.height * 3 // 2
        require(whole, f"{len(self.data)} bytes are no {self.size} picture")

    @property
    def size(self) -> str:
        return f"{self.width}x{self.height}"

    def samples(self, plane: int, area: Area) -> list[int]:
        """The samples of plane 0, 1 or 2 in an area."""
        width, height = (self.width // 2, self.height // 2) if plane else (self.width, self.height)
        start = self.width * self.height + (plane - 1) * width * height if plane else 0
        left, top, right, bottom = area
        columns = range(round(left * width), round(right * width))
        rows = range(round(top * height), round(bottom * height))
        return [self.data[start + y * width + x] for y in rows for x in columns]

    def colour(self, x: float, y: float) -> tuple[int, int, int]:
        """The mean red, green and blue around a point."""
        area = (x - PATCH_RADIUS, y - PATCH_RADIUS, x + PATCH_RADIUS, y + PATCH_RADIUS)
        luma, u, v = (sum(samples) / len(samples) for samples in (self.samples(plane, area) for plane in range(3)))
        u, v = u - 128, v - 128
        return round(luma + 1.402 * v), round(luma - 0.344 * u - 0.714 * v), round(luma + 1.772 * u)

    def mirrored(self) -> "Picture":
        luma = self.width * self.height
        planes = (self.data[:luma], self.width), (self.data[luma:], self.width // 2)
        rows = (data[start : start + width] for data, width in planes for start in range(0, len(data), width))
        return Picture(self.width, self.height, b"".join(row[::-1] for row in rows))
