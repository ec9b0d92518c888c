"""EDP-GP beside a truncated stick-breaking version of the same model, with the same priors, in JAGS.

python -m benchmarks.survival_against_jags

JAGS is given every advantage: it starts from the true groups and their regressions, and its g-computation is done
here, off its clock.
"""

import time

import numpy as np

from benchmarks.jags import JagsRun, run_jags
from benchmarks.study import print_table
from cea_engine.api import fit, load_and_prepare
from cea_engine.inference.diagnostics import diagnose
from cea_engine.inference.monitor import Monitor
from cea_engine.models.survival.sampler.chain import State, SurvivalChain, clusters_from_labels
from cea_engine.models.survival.sampler.design import build_design
from cea_engine.models.survival.sampler.kernels.state import COST, HAZARD, MARKER, PARTS
from cea_engine.models.survival.sampler.priors import build_prior
from cea_engine.models.survival.simulate import two_groups

PATIENTS, OUTER, INNER, WTP = 500, 4, 3, 25_000
WARMUP, DRAWS = 500, 3500  # for JAGS
MODEL = """
model {
  for (i in 1:n) {
    outer[i] ~ dcat(outer_weight)
    inner[i] ~ dcat(inner_weight[outer[i], ])
    y[i] ~ dnorm(inprod(x[i, ], beta[outer[i], ]), precision[outer[i], fate[i]])
    last[i] <- hazard[interval[i]] * remainder[i]
    cumulative[i] <- before[interval[i]] + last[i]
    for (a in 1:m) { z[i, a] ~ dnorm(marked[outer[i], a] * marker[outer[i], a], 1) }
    died[i] ~ dpois(cumulative[i] * exp(inprod(x[i, 1:q], theta[outer[i], inner[i], ])))
  }
  # With this factor, one Poisson a patient has the likelihood of one for each interval, at a tenth of the cost.
  for (d in 1:deaths) { one[d] ~ dbern(last[dead[d]] / cumulative[dead[d]]) }

  hazard[1] ~ dgamma(b, b)
  before[1] <- 0
  for (v in 2:V) {
    before[v] <- before[v - 1] + hazard[v - 1] * widths[v - 1]
    c[v - 1] ~ dexp(1 / xi)
    u[v - 1] ~ dpois(c[v - 1] * hazard[v - 1])
    hazard[v] ~ dgamma(b + u[v - 1], b + c[v - 1])
  }

  for (j in 1:J) {
    outer_stick[j] ~ dbeta(1, alpha[1]) T(, 0.99999999)
    outer_weight[j] <- ifelse(j < J, outer_stick[j], 1) * outer_left[j]
    outer_left[j + 1] <- outer_left[j] * (1 - outer_stick[j])
    for (a in 1:p) { beta[j, a] ~ dnorm(beta_centre[a], 4 ^ ((beta_level[a] - 1) * shrunk[a]) / beta_sd[a] ^ 2) }
    for (f in 1:2) { precision[j, f] ~ dgamma(shape, shape * exp(log_typical[f])) }
    for (a in 1:m) {
      marked[j, a] ~ dbern(marker_chance)
      marker[j, a] ~ dnorm(0, 1 / marker_sd ^ 2)
    }
    inner_left[j, 1] <- 1
    for (k in 1:K) {
      inner_stick[j, k] ~ dbeta(1, alpha[2]) T(, 0.99999999)
      inner_weight[j, k] <- ifelse(k < K, inner_stick[j, k], 1) * inner_left[j, k]
      inner_left[j, k + 1] <- inner_left[j, k] * (1 - inner_stick[j, k])
      for (a in 1:q) {
        theta[j, k, a] ~ dnorm(theta_centre[a], 4 ^ ((theta_level[a] - 1) * shrunk[a]) / theta_sd[a] ^ 2)
      }
    }
  }
  outer_left[1] <- 1
  for (a in 1:p) {
    beta_level[a] ~ dcat(levels)
    beta_shift[a] ~ dnorm(0, 1 / beta_sd[a] ^ 2)
    beta_centre[a] <- beta_mean[a] + pooled[a] * beta_shift[a]
  }
  for (a in 1:q) {
    theta_level[a] ~ dcat(levels)
    theta_shift[a] ~ dnorm(0, 1 / theta_sd[a] ^ 2)
    theta_centre[a] <- theta_mean[a] + pooled[a] * theta_shift[a]
  }
  for (f in 1:2) {
    alpha[f] ~ dgamma(1, 1)
    log_typical[f] ~ dunif(log(typical[1]), log(typical[2]))
  }
}
"""
ANALYSIS = {
    "kind": "survival",
    "data": {
        "treatment": "treatment", "control": "Usual care", "time": "years", "time_unit": "years", "event": "died",
        "cost": "cost", "covariates": ["age", "sex"],
    },
    "model": {"horizon": 5, "cost_family": "normal", "estimator": "model"},
    "sampler": {"chains": 2, "iterations": 10_000},
}  # fmt: skip


def in_jags(chain: SurvivalChain, groups: np.ndarray) -> JagsRun:
    data, prior = chain.design.data, chain.prior
    p, q, intervals = data.width[COST], data.width[HAZARD], len(data.widths)
    dead = np.flatnonzero(data.died)
    inputs = {
        "n": PATIENTS, "p": p, "q": q, "V": intervals, "J": OUTER, "K": INNER, "deaths": len(dead),
        "x": data.variables[:p].T, "y": data.variables[p], "fate": data.died + 1, "died": data.died,
        "dead": dead + 1, "one": np.ones(len(dead)), "interval": data.interval + 1, "remainder": data.remainder,
        "widths": data.widths, "m": data.width[MARKER], "z": data.variables[data.response[MARKER] :].T,
        "marker_chance": prior.marker_chance, "marker_sd": prior.sd[MARKER, 0],
        "b": prior.hazard_weight, "xi": prior.hazard_smoothing, "shape": prior.variance_shape,
        "typical": prior.typical_variance, "levels": np.ones(6), "shrunk": prior.shrunk[COST, :p],
        "pooled": prior.pooled[COST, :p], "beta_mean": prior.mean[COST, :p], "beta_sd": prior.sd[COST, :p],
        "theta_mean": prior.mean[HAZARD, :q], "theta_sd": prior.sd[HAZARD, :q],
    }  # fmt: skip
    beta, x = np.tile(inputs["beta_mean"], (OUTER, 1)), inputs["x"]
    for group in range(2):
        own, residual = x[groups == group], (inputs["y"] - x @ beta[group])[groups == group]
        beta[group] += np.linalg.solve(own.T @ own + np.eye(p), own.T @ residual)
    variance = np.var(inputs["y"] - (x * beta[groups.astype(int)]).sum(axis=1))
    starts = {
        "outer": groups + 1, "inner": np.ones(PATIENTS), "hazard": np.ones(intervals), "beta": beta,
        "precision": np.full((OUTER, 2), 1 / variance), "log_typical": np.full(2, np.log(variance)),
    }  # fmt: skip
    return run_jags(MODEL, inputs, starts, ["outer", "inner", "beta", "theta", "hazard"], WARMUP, DRAWS)


def g_computation(chain: SurvivalChain, run: JagsRun) -> np.ndarray:
    """chain × draw × (extra cost, life-years gained)"""
    rng, nodes, slots, means = np.random.default_rng(1), run.nodes, OUTER * INNER, np.empty((2, DRAWS, 2))
    for at in np.ndindex(2, DRAWS):
        coef = np.zeros((slots, *chain.prior.mean.shape))
        coef[:OUTER, COST] = nodes["beta"][at]
        coef[:, HAZARD, : nodes["theta"].shape[-1]] = nodes["theta"][at].reshape(slots, -1)
        labels = ((nodes["outer"][at] - 1) * INNER + nodes["inner"][at] - 1).astype(np.int64)
        clusters = clusters_from_labels(labels, np.arange(slots) // INNER, coef, np.ones((slots, PARTS, 2)))
        control, treated = chain.individual_outcomes(
            State(chain.state.shared._replace(baseline_hazard=nodes["hazard"][at].copy()), clusters)
        )
        means[at] = (treated - control)[:2] @ rng.dirichlet(np.ones(PATIENTS)) * [1, chain.design.years]
    return means


def main() -> None:
    simulation = two_groups(1, PATIENTS)
    prepared = load_and_prepare(ANALYSIS, simulation.observed)
    fit(prepared, Monitor())
    began = time.process_time()
    ours = fit(prepared, Monitor())
    our_seconds = time.process_time() - began
    design = build_design(prepared.inputs, prepared.analysis, "normal")
    chain = SurvivalChain(design, build_prior(design, prepared.analysis.priors), np.random.default_rng(1))
    theirs = in_jags(chain, simulation.group)
    our_draws = np.stack([ours.by_chain(values[:, 1]) for values in (ours.draws.extra_cost, ours.draws.gain)], axis=2)

    rows, rates = [], []
    for name, draws, seconds in (
        ("Ours", our_draws, our_seconds),
        ("JAGS", g_computation(chain, theirs), theirs.cpu_seconds),
    ):
        quantities = {"cost": draws[..., 0], "years": draws[..., 1], "nmb": draws @ [-1, WTP]}
        found = diagnose(quantities)
        rates.append(found.ess["nmb"] / seconds)
        summaries = [
            f"{values.mean():,.{places}f} ± {values.std() / found.ess[key] ** 0.5:,.{places}f} "
            f"({values.std():,.{places}f})"
            for (key, values), places in zip(quantities.items(), (0, 3, 0), strict=True)
        ]
        rows.append([name, *summaries, f"{found.rhat_max:.3f}", f"{found.ess['nmb']:,.0f}", f"{seconds:.1f}"])
    print("Means ± Monte Carlo error, with posterior SDs in brackets")
    print_table(["", "Extra cost", "Life-years gained", "NMB", "R-hat", "ESS of NMB", "CPU s"], rows)
    print(f"Effective draws a CPU second: {rates[0]:,.0f} and {rates[1]:.2f}, a ratio of {rates[0] / rates[1]:,.0f}")


if __name__ == "__main__":
    main()
