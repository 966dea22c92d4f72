"""Which rearrangements a design calls for: signs or permutations, of samples or of whole blocks."""

import numpy as np

from pdmt._types import Array, Floats, Ints
from pdmt.models._blocks import Blocks
from pdmt.models._design import NOTHING_LEFT, Design
from pdmt.nulls._joint._rearrangements import Permutations, Rearrangements, Signs


class WholeBlocks(Rearrangements):
    """The samples of a block move together and keep their order, or all take one sign."""

    def __init__(self, of_blocks: Rearrangements, blocks: Blocks) -> None:
        self._of_blocks, self._blocks = of_blocks, blocks
        self.n_samples, self.count, self.flips = blocks.codes.size, of_blocks.count, of_blocks.flips

    def _of_samples(self, rows: Array) -> Array:
        if self.flips:
            return rows[:, self._blocks.codes]
        members, spread = np.array(self._blocks.members), np.empty((len(rows), self.n_samples), np.intp)
        spread[:, members] = members[rows]
        return spread

    def listed(self, numbers: Ints) -> Array:
        return self._of_samples(self._of_blocks.listed(numbers))

    def _random_block(self, generator: np.random.Generator, size: int) -> Array:
        return self._of_samples(self._of_blocks._random_block(generator, size))

    def _identity(self) -> Array:
        return self._of_samples(self._of_blocks._identity()[None])[0]

    def apply(self, columns: Floats, rows: Array) -> Floats:
        return self._of_blocks.apply(columns, rows)

    def n_renamings(self, groups: Ints) -> int:
        return self._of_blocks.n_renamings(groups[[each[0] for each in self._blocks.members]])


def rearrangements_for(design: Design) -> Rearrangements:
    blocks, flips = design.blocks, _needs_flips(design)
    if blocks is None or not design.ignores_blocks:
        codes = np.zeros(design.n_samples, np.intp) if blocks is None else blocks.codes
        return Signs(design.n_samples) if flips else Permutations(design.distinct_samples(), codes)
    if flips:
        return WholeBlocks(Signs(blocks.count), blocks)
    if blocks.sizes.min() < blocks.sizes.max():
        raise ValueError(
            f"exchange='blocks' needs blocks of equal size, and these have {blocks.sizes.min():,} to "
            f"{blocks.sizes.max():,} samples. Average each block first, and test the averages."
        )
    kinds = np.unique(design.distinct_samples()[np.array(blocks.members)], axis=0, return_inverse=True)[1].reshape(-1)
    if not kinds.any():
        raise ValueError(
            "Every block has the same design, so moving whole blocks changes nothing. Leave exchange= out."
        )
    return WholeBlocks(Permutations(kinds, np.zeros(blocks.count, np.intp)), blocks)


def _needs_flips(design: Design) -> bool:
    """Whether the design needs sign flips. Permuting would mix unequal variances, and leaves a mean unchanged."""
    if not design.equal_var or design.absorbed is not None:
        return not design.equal_var
    mean = design.basis.sum(axis=1) / np.sqrt(design.n_samples)
    return any((np.abs(each @ mean) > NOTHING_LEFT * np.linalg.norm(each, axis=1)).any() for each in design.contrasts)
