"""What chains built on NUTS share: drawing in fixed blocks, and saving their state."""

from collections.abc import Sequence

import numpy as np

from cea_engine.core.arrays import Arrays, Floats
from cea_engine.inference.chains import export_generator, restore_generator
from cea_engine.inference.kernels.nuts import DIVERGED, Nuts

TOLERABLE_DIVERGENCES = 0.01


class NutsChain:
    """Subclasses define `block`. Whole blocks are drawn ahead, so that draws do not depend on chunking."""

    def __init__(self, rng: np.random.Generator, samplers: list[Nuts]) -> None:
        self.rng, self.samplers = rng, samplers
        self.ahead: Floats = np.zeros((0, 0))

    def block(self) -> Floats:
        raise NotImplementedError

    def changing(self) -> Arrays:
        """Arrays that are changed in place as the chain moves."""
        return {
            f"{index}.{name}": array
            for index, nuts in enumerate(self.samplers)
            for name, array in nuts._asdict().items()
        }

    def advance(self, iterations: int) -> Floats:
        blocks = [self.ahead] if len(self.ahead) else []
        while sum(map(len, blocks)) < iterations:
            blocks.append(self.block())
        rows, self.ahead = np.split(np.concatenate(blocks), [iterations])
        return rows

    def export(self) -> Arrays:
        return {**self.changing(), **export_generator(self.rng), "ahead": self.ahead}

    def restore(self, state: Arrays) -> None:
        for name, array in self.changing().items():
            array[...] = state[name].reshape(array.shape)
        self.ahead = state["ahead"].astype(float)
        restore_generator(self.rng, state)


def divergence_warnings(chains: Sequence[NutsChain], draws: int, name: str = "The sampler") -> list[str]:
    worst = max(np.sum([[nuts.tuning[DIVERGED] for nuts in chain.samplers] for chain in chains], axis=0))
    if worst <= TOLERABLE_DIVERGENCES * draws:
        return []
    return [
        f"{name} diverged in {worst / draws:.0%} of draws, so it may have missed part of the posterior. Compare other "
        "models."
    ]
