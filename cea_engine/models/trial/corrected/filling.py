"""Each patient's expected totals given what was recorded, by a chain of regressions within their arm.

Components are taken from the least often missing to the most. Each is regressed on the covariates and on a summary
of those before it, and its gaps are filled with the prediction. For dropout that is the normal model's maximum
likelihood. Unlike a donor's value, a prediction can lie beyond what was observed.
"""

import numpy as np

from cea_engine.core.arrays import Floats, Ints
from cea_engine.inference.jackknife import Refits
from cea_engine.models.trial.reading.trial import Trial

RIDGE = 1e-3  # on standardised terms: enough to settle those that say nothing
PATIENTS_A_TERM = 5  # with fewer, only the covariates are used
COST, EFFECT = 0, 1
LATEST, SUM = 0, 1  # the two summaries of the components so far


def _predictions(refits: Refits, x: Floats, history: Floats, y: Floats, informs: Floats) -> Floats:
    """refit × patient, from the terms x and from `history`, refit × term × patient."""
    weighted = history * (refits.kept() * informs)[:, None]
    cross, values = weighted @ x, np.nan_to_num(y)
    gram = np.block([[refits.grams(x, informs), cross.swapaxes(1, 2)], [cross, weighted @ history.swapaxes(1, 2)]])
    products = np.hstack([refits.sums(x * (informs * values)[:, None]), weighted @ values])
    penalty = np.diag(np.append(1e-9, np.full(gram.shape[1] - 1, RIDGE)))
    on_x, on_history = np.split(np.linalg.solve(gram + penalty, products[..., None])[..., 0], [x.shape[1]], axis=1)
    return on_x @ x.T + np.einsum("rt,rti->ri", on_history, history)


def expected_totals(trial: Trial, members: Ints, refits: Refits, categories: list[str]) -> Floats:
    """(cost, effect, then each category of cost) × refit × member; with nothing missing, one refit stands for all."""
    measures = trial.cost.keep(members), trial.effect.keep(members)
    gaps = [np.isnan(measure.values).sum(axis=1) for measure in measures]
    count = refits.omitted.shape[0] if any(map(np.any, gaps)) else 1
    x = np.vstack([np.ones(len(trial.arm)), trial.covariates, trial.auxiliaries()]).T[members]
    totals, history = np.zeros((2 + len(categories), count, len(members))), np.zeros((count, 2, 2, len(members)))
    parts = [(outcome, part) for outcome, measure in enumerate(measures) for part in range(len(measure.names))]
    for outcome, part in sorted(parts, key=lambda pair: (gaps[pair[0]][pair[1]], measures[pair[0]].times[pair[1]])):
        measure = measures[outcome]
        values, informs = measure.values[part], measure.informs[part]
        if gaps[outcome][part]:
            terms = history.reshape(count, 4, -1)[:, : 4 * (informs.sum() >= PATIENTS_A_TERM * 4 + x.shape[1])]
            values = np.where(np.isnan(values), _predictions(refits, x, terms, values, informs * 1.0), values)
        amount = measure.weights[part] * measure.exposure[part] * values
        totals[outcome] += amount
        if outcome == COST and categories:
            totals[2 + categories.index(measure.categories[part])] += amount
        centre, scale = np.nanmean(measure.values[part]), np.nanstd(measure.values) or 1.0
        history[:, outcome, LATEST] = (values - centre) / scale
        history[:, outcome, SUM] += history[:, outcome, LATEST]
    return totals
