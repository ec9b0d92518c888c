import io

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import cea_engine
from cea_engine.exhibits import viewpoint
from cea_engine.kinds import load_kind
from cea_engine.survival.clustering import (
    binder_loss,
    binder_partition,
    co_clustering,
    crossed_at_death,
    scatter_matrices,
)
from cea_engine.survival.simulate import two_groups
from cea_engine.survival.subgroup_exhibits import co_clustering_exhibit, profile_exhibit, verdict
from cea_engine.survival.subgroups import Subgroups
from tests.support import SURVIVAL, changed, patients, short_survival_result, until_converged, within

SETTINGS = changed(SURVIVAL, data={"id": "patient"}, sampler={"chains": 2, "iterations": 1000})


def noisy_labels(seed=1):
    rng, truth = np.random.default_rng(seed), np.arange(45) % 3
    labels = np.where(rng.random((30, 45)) < 0.25, rng.integers(5, size=(30, 45)), truth)
    return np.array([rng.permutation(5)[draw] for draw in labels], np.int16), truth


def pairs(labels):
    return (labels[..., :, None] == labels[..., None, :]).astype(float)


def test_binders_loss_matches_the_full_matrix():
    labels, _ = noisy_labels()
    np.testing.assert_allclose(co_clustering(labels), pairs(labels).mean(axis=0))
    for draw in labels:
        assert binder_loss(labels, draw) == pytest.approx(np.abs(pairs(draw) - pairs(labels).mean(axis=0)).sum() / 2)


def test_binders_partition_beats_every_draw_and_undoes_label_switching():
    labels, truth = noisy_labels()
    found = binder_partition(labels)
    loss = [((pairs(partition) - pairs(labels).mean(axis=0)) ** 2).sum() for partition in (found, *labels)]
    assert np.argmin(loss) == 0
    assert adjusted_rand_score(found, truth) == 1


@pytest.mark.parametrize("wtp", [0, 3, 1e6])
def test_dsi_at_any_wtp_matches_the_definition(wtp):
    (labels, truth), rng = noisy_labels(), np.random.default_rng(2)
    gain, cost = rng.normal(truth, 1, labels.shape), rng.normal(5 * (truth == 1), 2, labels.shape)
    nmb, together = wtp * gain - cost, pairs(labels)
    cluster_mean = np.einsum("dij,dj->di", together, nmb) / together.sum(axis=2)
    between = ((cluster_mean - nmb.mean(axis=1, keepdims=True)) ** 2).mean(axis=1)
    subgroups = Subgroups(
        **short_survival_result().details["subgroups"] | {"scatter": scatter_matrices(labels, gain, cost)}
    )
    np.testing.assert_allclose(subgroups.dsi(wtp), between / nmb.var(axis=1))
    np.testing.assert_allclose(subgroups.between_sd(wtp), np.sqrt(between))


def words(result, converged=True):
    return verdict(Subgroups(**result.details["subgroups"]), viewpoint(result), converged)


def test_planted_groups_are_recovered_and_called_material():
    simulation = two_groups(11)
    result = cea_engine.run(until_converged(SETTINGS), simulation.observed)
    table = pd.read_csv(io.BytesIO(load_kind("survival").downloads(result)["patient-net-benefit.csv"]()))
    assert table["id"].tolist() == simulation.observed["patient"].tolist()
    assert adjusted_rand_score(table["cluster"], simulation.group) > 0.9
    assert table["nmb"].mean() == pytest.approx(result.draws.nmb(25_000)[:, 1].mean(), rel=0.1)
    summary = result.summary()["subgroups"]
    assert summary["material"]
    assert sum(summary["sizes"]) == 1500
    assert within(summary["clusters"][0]["cost"], 6000 + 1500 * 0.1 - 3000 * 0.03, 4)
    assert "patients differ materially" in words(result)
    assert result.for_whom().startswith(words(result))
    assert "Higher cost" in result.details["subgroups"]["profiles"]["What sets it apart"][1]


def test_where_no_cluster_is_sizeable_none_is_singled_out(monkeypatch):
    monkeypatch.setattr("cea_engine.survival.subgroups.SMALLEST_SIZE", 1000)
    result = cea_engine.run(SURVIVAL, patients())
    subgroups, view = Subgroups(**result.details["subgroups"]), viewpoint(result)
    assert subgroups.clusters.sizes == [300]
    assert "No cluster is large enough" in profile_exhibit(subgroups, view).caption
    assert len(co_clustering_exhibit(result, subgroups, view, by_nmb=False).figures) == 2


def test_clusters_that_pair_one_groups_dead_with_the_others_living_are_noticed():
    simulation = two_groups(11)
    group, died, cost = simulation.group > 0, *(simulation.observed[name].to_numpy() for name in ("died", "cost"))
    assert not crossed_at_death(group, died > 0, cost)
    assert crossed_at_death(group ^ (died > 0), died > 0, cost)
    result = short_survival_result()
    assert "cannot say" in verdict(Subgroups(**result.details["subgroups"] | {"crossed": True}), viewpoint(result))


@pytest.mark.parametrize("share", [0, 0.5])
def test_one_effect_is_not_called_material_however_high_the_dsi(share):
    result = cea_engine.run(SETTINGS, patients(1000, 12, share=share, effects_differ=False))
    assert not result.summary()["subgroups"]["material"]
    assert "the average is a fair summary" in words(result)
    assert result.for_whom() == ""
    assert "none can be ruled out" in words(result, converged=False)


def test_an_effect_that_differs_by_a_covariate_is_not_flattened():
    frame, rng = patients(1500, 13, share=0), np.random.default_rng(1)
    responds = (frame["treatment"] != "Usual care") & (frame["sex"] == "Female")
    frame["qaly"] = frame["years"] * (0.5 + 0.3 * responds + rng.normal(0, 0.1, len(frame)))
    result = cea_engine.run(changed(SETTINGS, data={"qaly": "qaly"}), frame)
    women, men = result.summary()["subgroups"]["by_covariate"]["sex"]
    assert within(women["effect"], 0.3 * 3.8 + 0.05)
    assert within(men["effect"], 0.05)
    assert "differs materially by sex" in words(result)
