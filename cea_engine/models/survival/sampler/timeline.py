"""Time in the model: the grid of the hazard, and the variables that say how cost builds up."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cea_engine.core.arrays import Bools, Floats

# The curve is log(t + offset), with t as a share of the longest follow-up. The offset is the time by which a tenth
# of follow-up has ended, within these bounds, so that the curve can follow costs that build up in the first days.
CURVE_OFFSETS = 0.001, 0.05
DEATHS_AN_INTERVAL = 20


def settled(values: Floats) -> Floats:
    """Rounded far below any data's precision, so that a change of units gives the very same draws."""
    return np.round(np.asarray(values) * 2.0**28) / 2.0**28


def hazard_grid(time: Floats, died: Bools, horizon: float, intervals: int) -> Floats:
    """Equal-width cuts and quantiles of the times of death, with a cut at the horizon.

    Quantiles alone leave long intervals in the tails, where a steep hazard is then misjudged.
    """
    end = time.max()
    intervals = min(intervals, max(4, died.sum() // DEATHS_AN_INTERVAL))
    quantiles = np.quantile(time[died], np.arange(1, intervals) / intervals, method="lower")
    cuts = sorted({0.0, horizon, max(end, horizon)})
    for candidates, closest in ((quantiles, 1 / 64), (np.linspace(0, end, intervals + 1), 1 / 8)):
        for candidate in settled(candidates):
            if min(abs(candidate - cut) for cut in cuts) > end * closest / intervals * 1.001:
                cuts.append(float(candidate))
    return np.sort(cuts)


@dataclass(frozen=True)
class Timeline:
    """`basis` holds, at each cut, centred time and the bend in log time that a straight line leaves over.

    Cost that accrues steadily is concave in time on the log scale, and a line through it overshoots at
    the horizon. The curve is straight between cuts, which keeps g-computation in closed form.
    """

    cuts: Floats
    basis: Floats
    share_dead: float

    @classmethod
    def of(cls, time: Floats, died: Bools, cuts: Floats) -> Self:
        share, even = cuts / time.max(), np.linspace(0, 1, 101)
        offset = np.clip(np.quantile(time, 0.1) / time.max(), *CURVE_OFFSETS)
        line = np.polynomial.Polynomial.fit(even, np.log(even + offset), 1)
        basis = np.array([share, np.log(share + offset) - line(share)])
        centres = [[np.interp(time, cuts, values).mean()] for values in basis]
        # Kept under 1, because the kernels tell a death by this variable being positive.
        return cls(cuts, basis - centres, float(died.sum() / (len(died) + 1)))

    def course(self, arm: Floats | float, died: Bools, time: Floats) -> dict[str, Floats]:
        death = died - self.share_dead
        line, curve = (np.interp(time, self.cuts, values) for values in self.basis)
        return {
            "death": death,
            "time": line,
            "curve": curve,
            "arm × time": arm * line,
            "arm × curve": arm * curve,
            "arm × death": arm * death,
            "death × time": death * line,
            "death × curve": death * curve,
        }
