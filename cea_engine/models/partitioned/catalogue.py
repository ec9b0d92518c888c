"""Every candidate curve beside the data, with the answer that it would give."""

from dataclasses import dataclass, field, replace

from cea_engine.core.arrays import Floats
from cea_engine.curves.candidates import Candidate
from cea_engine.curves.in_use import CurvesInUse, Member
from cea_engine.curves.observed import Observed, Proportionality, observe, proportionality
from cea_engine.curves.spec import AVERAGE
from cea_engine.curves.splines import MSPLINE
from cea_engine.curves.times import Digitised
from cea_engine.models.partitioned.model import PartitionedModel
from cea_engine.models.partitioned.reading import ReadCurves


@dataclass(frozen=True)
class EndpointFits:
    """Lists are by arm, but for `proportional`, which is by arm after the first."""

    observed: list[Observed]
    proportional: list[Proportionality | None]
    candidates: list[Candidate]
    totals: dict[str, Floats]  # by family: strategy × (cost, effect) × 1, with the other endpoints as chosen
    digitised: list[Digitised] = field(default_factory=list)

    @property
    def patients(self) -> int:
        return sum(each.patients for each in self.observed)


def catalogue(read: ReadCurves, model: PartitionedModel, curves: CurvesInUse) -> dict[str, EndpointFits]:
    found, arms = {}, range(len(curves.arms))
    for endpoint, times in read.times.items():
        candidates = [each.candidate for each in read.fits[endpoint]]
        plausible = [Member(each) for each in candidates if each.weight]
        candidates += [
            replace(each.candidate, weight=0.0) for each in curves.members[endpoint] if each.candidate.family == MSPLINE
        ]
        choices = {each.family: curves.with_only(endpoint, each) for each in candidates if not each.problem}
        if plausible:
            choices[AVERAGE] = CurvesInUse(curves.arms, curves.members | {endpoint: plausible})
        found[endpoint] = EndpointFits(
            [observe(times.keep(times.arm == arm)) for arm in arms],
            [proportionality(times, arm) for arm in arms[1:]],
            candidates,
            {name: model.on(own).course().totals for name, own in choices.items()},
            read.evidence.digitised.get(endpoint, []),
        )
    return found
