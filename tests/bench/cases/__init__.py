"""The cases of `tests/bench/run`. Each takes a `Bench` and yields rows, and is listed in its file's CASES."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from inputs import Inputs
from measure import Command
from table import Row


@dataclass(frozen=True)
class Bench:
    """What a case runs with. A quick one has about a hundredth of the work."""

    inputs: Inputs
    scratch: Path
    runs: int
    is_quick: bool

    def scaled(self, amount: int) -> int:
        return max(amount // 100, 1) if self.is_quick else amount

    def whole_and_tenth(self, amount: int) -> tuple[int, int]:
        tenth = self.scaled(amount // 10)
        return 10 * tenth, tenth

    def ours(self, name: object, *words: object) -> Command:
        return Command(self.scratch / str(name), [self.inputs.binary, *words])

    def peer(self, *words: object) -> Command:
        return Command(self.scratch / "peer", words)


Case = Callable[[Bench], Iterator[Row]]
