"""Samples Bayesian M-spline hazards, for each arm apart or for all with proportional hazards."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax

from cea_engine.core.arrays import Arrays, Floats, evenly
from cea_engine.core.spec import Sampler
from cea_engine.curves.candidates import Candidate
from cea_engine.curves.fitting import Times
from cea_engine.curves.in_use import Member
from cea_engine.curves.spec import ENDPOINTS, MSpline
from cea_engine.curves.splines import MSPLINE, MSplineBasis
from cea_engine.inference.chains import Plan, Sample, chain_generators, run_chains
from cea_engine.inference.kernels.nuts import new_nuts
from cea_engine.inference.monitor import Monitor
from cea_engine.inference.nuts_chain import NutsChain
from cea_engine.models.partitioned.mspline.kernels.posterior import Spline, sample_spline
from cea_engine.models.partitioned.mspline.outside import Counts

USUAL_KNOTS, SCALE_SD, LATE_KNOT = 5, 2.0, 4.0
WARMUP, BLOCK, BASE_DRAWS = 500, 50, 400


@dataclass(frozen=True)
class Unit:
    """One posterior: an endpoint in some arms."""

    endpoint: str
    arms: list[int]
    knots: Floats
    spline: Spline

    @property
    def size(self) -> int:
        return len(self.spline.centre) + len(self.arms)

    def log_coefficients(self, rows: Floats) -> Floats:
        """arm × draw × term"""
        terms = len(self.spline.centre)
        noise = np.pad(np.exp(rows[:, 1:2]) * rows[:, 2 : terms + 1], ((0, 0), (1, 0)))
        effects = np.pad(rows[:, terms + 1 :], ((0, 0), (1, 0)))
        return rows[:, :1] + log_softmax(self.spline.centre + noise, axis=1) + effects.T[..., None]


def _knots(times: Times, counts: Counts, settings: MSpline, horizon: float) -> Floats:
    """Quantiles of the event times, then later ones. The hazard is constant after the last, so without a late knot its
    extrapolation would look too certain.
    """
    quantiles = np.quantile(times.years[times.event], np.arange(1, USUAL_KNOTS + 1) / USUAL_KNOTS)
    within = settings.knots or [float(f"{knot:.2g}") for knot in quantiles]  # or they would be patients' own times
    last, later = max(within), settings.extra_knots
    if later is None:
        outside = np.linspace(last, counts.stop.max(initial=last), 4)[1:]
        later = [*outside[outside > 1.2 * last], min(horizon, LATE_KNOT * max(last, outside[-1] / 2))]
        later = [knot for knot in later if knot > 1.2 * last]
    return np.unique(np.round([*within, *later], 6))


def build_unit(
    endpoint: str,
    arms: list[int],
    times: Times,
    counts: Counts,
    settings: MSpline,
    horizon: float,
    background: Callable[[Floats], Floats] | None,
) -> Unit:
    """`background` gives the population's cumulative hazard, if it is added."""
    times, own = times.keep(np.isin(times.arm, arms)), np.isin(counts.arm, arms)
    counts = Counts(counts.start[own], counts.stop[own], counts.survivors[own], counts.deaths[own], counts.arm[own])
    knots = _knots(times, counts, settings, horizon)
    basis, events = MSplineBasis(knots), times.keep(times.event)
    (years, arm), first, repeats = np.unique([events.years, events.arm], axis=1, return_index=True, return_counts=True)
    mean, sd = settings.log_scale or (np.log(times.event.sum() / times.years.sum() * basis.level.sum()), SCALE_SD)
    spline = Spline(
        at_events=np.ascontiguousarray(basis.hazard(years).T),
        events=repeats.astype(float),
        event_arm=np.searchsorted(arms, arm),
        event_background=np.zeros(len(years)) if events.background is None else events.background[first],
        exposure=np.array([basis.cumulative(times.years[times.arm == each]).sum(axis=1) for each in arms]),
        spans=np.ascontiguousarray((basis.cumulative(counts.stop) - basis.cumulative(counts.start)).T),
        span_arm=np.searchsorted(arms, counts.arm),
        span_background=background(counts.stop) - background(counts.start) if background else np.zeros(len(counts.arm)),
        survivors=counts.survivors,
        deaths=counts.deaths,
        centre=np.log(basis.level / basis.level[0]),
        scale_mean=float(mean),
        scale_sd=float(sd),
        smoothness=settings.smoothness,
        scratch=np.zeros((2, len(basis.level))),
    )
    return Unit(endpoint, arms, knots, spline)


class SplineChain(NutsChain):
    def __init__(self, units: list[Unit], rng: np.random.Generator, warmup: int) -> None:
        self.splines = [unit.spline._replace(scratch=unit.spline.scratch.copy()) for unit in units]
        starts = [
            rng.uniform(-0.5, 0.5, unit.size) + np.pad([unit.spline.scale_mean, -1.0], (0, unit.size - 2))
            for unit in units
        ]
        super().__init__(rng, [new_nuts(start, np.full(len(start), 0.3), warmup, 0.9) for start in starts])

    def block(self) -> Floats:
        drawn = [np.empty((BLOCK, len(nuts.position))) for nuts in self.samplers]
        for spline, nuts, out in zip(self.splines, self.samplers, drawn, strict=True):
            sample_spline(self.rng, spline, nuts, out)
        return np.hstack(drawn)


def _by_unit(units: list[Unit], rows: Floats) -> list[Floats]:
    own = np.split(rows, np.cumsum([unit.size for unit in units])[:-1], axis=1)
    return [unit.log_coefficients(each) for unit, each in zip(units, own, strict=True)]


def mean_years(knots: Floats, log_coefficients: Floats, horizon: float) -> Floats:
    years = np.linspace(0, horizon, 41)
    return np.trapezoid(np.exp(-np.exp(log_coefficients) @ MSplineBasis(knots).cumulative(years)), years, axis=-1)


def sample_splines(
    units: list[Unit], arms: list[str], horizon: float, sampler: Sampler, monitor: Monitor, resume: Arrays | None
) -> tuple[Sample[SplineChain], dict[str, Floats]]:
    """With the traces of what was judged."""

    def quantities(trace: Floats) -> dict[str, Floats]:
        return {
            f"{ENDPOINTS[unit.endpoint]}, {arms[arm]}: mean years": years.reshape(trace.shape[:2])
            for unit, own in zip(units, _by_unit(units, trace.reshape(-1, trace.shape[2])), strict=True)
            for arm, years in zip(unit.arms, mean_years(unit.knots, own, horizon), strict=True)
        }

    plan = Plan(sampler, WARMUP)
    chains = [SplineChain(units, rng, plan.least_warmup) for rng in chain_generators(sampler.seed, sampler.chains)]
    sample = run_chains(chains, plan, quantities, quantities, monitor, resume)
    return sample, quantities(sample.kept)


def as_members(
    units: list[Unit], sample: Sample[SplineChain], hope: dict[str, Floats], count: int, follow_up: float
) -> dict[str, Member]:
    """By endpoint. Draws are put in the order of `hope`, arm × draw, which carries the endpoints' dependence."""
    rows = sample.pooled[np.linspace(0, len(sample.pooled) - 1, count).round().astype(int)]
    knots, draws = defaultdict[str, list[Floats]](list), defaultdict[str, list[Floats]](list)
    for unit, own in zip(units, _by_unit(units, rows), strict=True):
        in_order = np.argsort(mean_years(unit.knots, own, follow_up).sum(axis=0))
        ranks = np.argsort(np.argsort(hope[unit.endpoint][unit.arms].sum(axis=0)))
        knots[unit.endpoint] += [unit.knots] * len(unit.arms)
        draws[unit.endpoint] += list(own[:, in_order[ranks]])
    return {
        endpoint: Member(
            Candidate(MSPLINE, knots[endpoint], [each[evenly(count, BASE_DRAWS)] for each in own], weight=1.0),
            np.arange(count),
            own,
        )
        for endpoint, own in draws.items()
    }
