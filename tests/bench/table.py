"""The rows of the printed table, and whether each meets its target."""

from dataclasses import astuple, dataclass

from measure import Cost

HEADING = "| Work | bridgecam | Peer | Result | Target | |\n|---|---|---|---|---|---|"
MAX_TIMES_AS_LONG, MAX_TIMES_THE_MEMORY, MAX_MEGABYTES = 11, 1.1, 64


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str
    result: str
    target: str
    is_met: bool

    def __str__(self) -> str:
        return f"| {' | '.join(astuple(self)[:-1])} | {'met' if self.is_met else '**missed**'} |"


def row(work: str, ours: Cost, peer: tuple[str, Cost], result: str, target: str, *, is_met: bool) -> Row:
    return Row(work, _words(ours), f"{peer[0]}: {_words(peer[1])}", result, target, is_met)


def speed_row(work: str, ours: Cost, peer: tuple[str, Cost], target: int) -> Row:
    ratio = peer[1].seconds / ours.seconds
    return row(work, ours, peer, f"{ratio:.1f} times as fast", str(target), is_met=ratio >= target)


def scaling_row(work: str, whole: Cost, tenth: Cost) -> Row:
    """Ten times the input should take time in proportion, and the same memory."""
    time, memory = whole.seconds / tenth.seconds, whole.megabytes / tenth.megabytes
    is_met = time <= MAX_TIMES_AS_LONG and memory <= MAX_TIMES_THE_MEMORY and whole.megabytes < MAX_MEGABYTES
    result = f"{time:.1f} times as long, {memory:.2f} times the memory"
    target = f"{MAX_TIMES_AS_LONG}; {MAX_TIMES_THE_MEMORY} and {MAX_MEGABYTES} MB"
    return row(work, whole, ("a tenth of it", tenth), result, target, is_met=is_met)


def _words(cost: Cost) -> str:
    time = f"{cost.seconds:.2f} s" if cost.seconds >= 0.1 else f"{cost.seconds * 1000:.1f} ms"
    return f"{time}, {cost.megabytes:.0f} MB"
