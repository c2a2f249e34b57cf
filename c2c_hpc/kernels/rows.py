"""Load and store the masses of several triplets at once, with one triplet in each vector entry."""

from .simd import Index, Memory, Vector, concatenate


class Rows:
    """Loads and stores one triplet's masses in `width` chains that lie side by side in memory."""

    def __init__(self, rows: list[Memory], width: int) -> None:
        self._rows, self.width = rows, width

    def load(self) -> list[Vector]:
        """Load the left, centre and right masses of the triplets."""
        return [row.load(self.width) for row in self._rows]

    def load_again(self) -> list[Vector]:
        """Load the masses anew, so that the triplets that do not move can be stored back unchanged.

        The compiler must not see that the addresses are the same, or it would use masked stores,
        which are slow with AVX2.
        """
        return [row.disguised().load(self.width) for row in self._rows]

    def store(self, masses: list[Vector]) -> None:
        for row, mass in zip(self._rows, masses, strict=True):
            row.store(mass)


class ScatteredRows(Rows):
    """Loads and stores the triplets of several picks, in a few chains each.

    The triplets start at `lefts`, and their sites are `stride` apart.
    """

    def __init__(self, lefts: list[Memory], stride: Index | int, width: int) -> None:
        self._lefts, self.width, self._piece = lefts, width, width // len(lefts)
        self._stride = stride
        self._places = [[left.at(stride * k) for left in lefts] for k in range(3)]

    def load(self) -> list[Vector]:
        return [concatenate([one.load(self._piece) for one in row]) for row in self._places]

    def load_again(self) -> list[Vector]:
        return self.load() if self._piece < 4 else self._disguised().load()

    def _disguised(self) -> Rows:
        return ScatteredRows([left.disguised() for left in self._lefts], self._stride, self.width)

    def store(self, masses: list[Vector]) -> None:
        for row, mass in zip(self._places, masses, strict=True):
            for pick, place in enumerate(row):
                place.store(mass.pick(range(pick * self._piece, (pick + 1) * self._piece)))


class SingleChainRows(ScatteredRows):
    """`ScatteredRows` for one chain, which loads and stores neighbouring masses in pairs.

    That saves a third of the stores.
    """

    def _pairs(self, row: int) -> list[Vector]:
        """Load each triplet's first two masses if `row` is 0, and its last two if it is 1.

        Returns two vectors, one for the even-numbered triplets and one for the odd.
        """
        return [concatenate([one.load(2) for one in self._places[row][k::2]]) for k in range(2)]

    def _alternating(self, first: Vector, second: Vector, member: int) -> Vector:
        lanes = [k - k % 2 + member + k % 2 * self.width for k in range(self.width)]
        return first.pick(lanes, second)

    def load(self) -> list[Vector]:
        low, high = self._pairs(0), self._pairs(1)
        return [
            self._alternating(even, odd, k) for (even, odd), k in ((low, 0), (low, 1), (high, 1))
        ]

    def store(self, masses: list[Vector]) -> None:
        left, centre, right = masses
        pairs = [self._alternating(left, centre, member) for member in range(2)]
        for pick, place in enumerate(self._lefts):
            place.store(pairs[pick % 2].pick([pick - pick % 2, pick - pick % 2 + 1]))
            place.at(2).store(right.pick([pick]))
