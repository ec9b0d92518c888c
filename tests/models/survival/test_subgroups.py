import io
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score, mutual_info_score

import cea_engine
from cea_engine.decision.groups import Groups
from cea_engine.exhibits import viewpoint
from cea_engine.models.registry import load_kind
from cea_engine.models.survival.exhibits.subgroups import baseline_exhibits, co_clustering_exhibit, profile_exhibit
from cea_engine.models.survival.findings.clustering import (
    co_clustering,
    crossed_at_death,
    expected_loss,
    scatter_matrices,
    summary_partition,
)
from cea_engine.models.survival.findings.subgroup_verdict import verdict
from cea_engine.models.survival.sampler.covariate_scores import marker_scores
from cea_engine.models.survival.simulate import two_groups
from cea_engine.report.files import result_files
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
        assert expected_loss(labels, draw, "binder") == pytest.approx(
            np.abs(pairs(draw) - pairs(labels).mean(axis=0)).sum() / 2
        )


def test_binders_partition_beats_every_draw_and_undoes_label_switching():
    labels, truth = noisy_labels()
    found = summary_partition(labels, "binder")
    loss = [((pairs(partition) - pairs(labels).mean(axis=0)) ** 2).sum() for partition in (found, *labels)]
    assert np.argmin(loss) == 0
    assert adjusted_rand_score(found, truth) == 1


def test_the_variation_of_information_matches_its_definition_and_is_minimised():
    labels, truth = noisy_labels()

    def by_definition(partition):
        information = mutual_info_score
        apart = [information(draw, draw) - 2 * information(draw, partition) for draw in labels]
        return information(partition, partition) + np.mean(apart)

    assert expected_loss(labels, labels[0], "information") == pytest.approx(45 * by_definition(labels[0]))
    assert adjusted_rand_score(summary_partition(labels), truth) == 1


def test_draws_with_no_structure_give_one_cluster_where_binder_gives_several():
    rng = np.random.default_rng(1)
    labels = np.array([rng.choice(8, 200, p=rng.dirichlet(np.full(8, 0.4))) for _ in range(60)], np.int16)
    assert not summary_partition(labels).any()
    assert summary_partition(labels, "binder").max() > 3


def test_neither_a_category_nor_a_skewed_covariate_pays_for_a_cluster_of_its_own():
    rng = np.random.default_rng(1)
    level, age = rng.choice(4, 2000, p=[0.6, 0.25, 0.12, 0.03]), rng.normal(size=2000)
    skewed = np.exp(2 * age + rng.normal(size=2000))
    z = marker_scores(np.column_stack([level[:, None] == [1, 2, 3], age, skewed]))
    groups = [*(level == each for each in range(4)), skewed > np.quantile(skewed, 0.9)]
    for mean in (share * z[members].mean(axis=0) for members in groups for share in (0.5, 1)):
        assert np.exp(z @ mean - mean @ mean / 2).mean() < 1.02
    assert z[:, 3].std() > 0.9


def made_up_groups(rng, means, sd):
    estimates = rng.normal(means, sd)
    effects = np.stack([np.zeros((2000, len(means))), -rng.normal(estimates, sd, (2000, len(means)))], axis=2)
    return Groups([str(index) for index in range(len(means))], [100] * len(means), effects, [True] * len(means))


def test_trying_many_covariates_makes_no_more_false_claims_than_trying_one():
    rng = np.random.default_rng(1)
    studies = [[made_up_groups(rng, np.zeros(4), 1.0) for _ in range(20)] for _ in range(150)]
    allowed = sum(any(groups.clear_gap(0, 0.0, 20) for groups in study) for study in studies)
    unallowed = sum(any(groups.clear_gap(0, 0.0, 1) for groups in study) for study in studies)
    assert allowed <= 5 < 15 <= unallowed
    assert made_up_groups(rng, np.array([0, 0, 0, 9.0]), 1.0).clear_gap(0, 0.0, 20)[0] == 3


def test_groups_are_alike_only_if_their_intervals_lie_within_the_margin():
    rng = np.random.default_rng(1)
    assert made_up_groups(rng, np.zeros(4), 0.1).alike(0, 1.0)
    assert not made_up_groups(rng, np.zeros(4), 1.0).alike(0, 1.0)
    assert not made_up_groups(rng, np.array([0, 0, 0, 1.6]), 0.1).alike(0, 1.0)


@pytest.mark.parametrize("wtp", [0, 3, 1e6])
def test_dsi_at_any_wtp_matches_the_definition(wtp):
    (labels, truth), rng = noisy_labels(), np.random.default_rng(2)
    gain, cost = rng.normal(truth, 1, labels.shape), rng.normal(5 * (truth == 1), 2, labels.shape)
    nmb, together = wtp * gain - cost, pairs(labels)
    cluster_mean = np.einsum("dij,dj->di", together, nmb) / together.sum(axis=2)
    between = ((cluster_mean - nmb.mean(axis=1, keepdims=True)) ** 2).mean(axis=1)
    scatter = dict(zip(("between", "total"), scatter_matrices(labels, gain, cost), strict=True))
    subgroups = replace(short_survival_result().findings.subgroups, **scatter)
    np.testing.assert_allclose(subgroups.dsi(wtp), between / nmb.var(axis=1))
    np.testing.assert_allclose(subgroups.between_sd(wtp), np.sqrt(between))


def words(result, **changes):
    return verdict(replace(result.findings.subgroups, **changes), viewpoint(result))


@pytest.mark.parametrize("marker_gap", [0, 0.8])
def test_planted_groups_are_recovered_and_called_material(marker_gap):
    simulation = two_groups(11, marker_gap=marker_gap)
    settings = changed(until_converged(SETTINGS), data={"covariates": ["age", "sex", "biomarker"]})
    result = cea_engine.run(settings, simulation.observed)
    table = pd.read_csv(io.BytesIO(load_kind("survival").downloads(result)["patient-net-benefit.csv"]()))
    assert table["id"].tolist() == simulation.observed["patient"].tolist()
    assert adjusted_rand_score(table["cluster"], simulation.group) > 0.9
    assert table["nmb"].mean() == pytest.approx(result.draws.nmb(25_000)[:, 1].mean(), rel=0.1)
    summary = result.summary()["subgroups"]
    assert summary["material"]
    assert sum(summary["sizes"]) == 1500
    assert within(summary["clusters"][0]["cost"], 6000 + 1500 * 0.1 - 3000 * 0.03, 4)
    assert (summary["verdict"], summary["provisional"], summary["reliable"]) == ("differ", False, True)
    assert summary["effect_modifiers"] == ["biomarker"] * bool(marker_gap)
    assert "for Cluster 2 but" in words(result)
    if not marker_gap:
        assert "cannot yet tell whether groups differ. Provisionally" in words(result, settled=False)
    assert result.for_whom().startswith(words(result))
    assert "Dearer to care for" in result.findings.subgroups.profiles["What sets it apart"][1]


def test_where_no_cluster_is_sizeable_none_is_singled_out(monkeypatch):
    monkeypatch.setattr("cea_engine.models.survival.findings.clustering.SMALLEST_SIZE", 1000)
    result = cea_engine.run(SURVIVAL, patients())
    subgroups, view = result.findings.subgroups, viewpoint(result)
    assert subgroups.clusters.sizes == [300]
    assert "No cluster is large enough" in profile_exhibit(subgroups, view).caption
    assert len(co_clustering_exhibit(result, subgroups, view, by_nmb=False).figures) == 2


def test_clusters_that_pair_one_groups_dead_with_the_others_living_are_noticed():
    simulation = two_groups(11)
    group, died, cost = simulation.group > 0, *(simulation.observed[name].to_numpy() for name in ("died", "cost"))
    assert not crossed_at_death(group, died > 0, cost)
    assert crossed_at_death(group ^ (died > 0), died > 0, cost)
    result = short_survival_result()
    subgroups = replace(result.findings.subgroups, crossed=True, settled=True)
    assert subgroups.cluster_gap(25_000) is None
    assert "Do not rely on them" in profile_exhibit(subgroups, viewpoint(result)).warnings[0]


@pytest.mark.parametrize("share", [0, 0.5])
def test_one_effect_is_not_called_material_however_high_the_dsi(share):
    result = cea_engine.run(SETTINGS, patients(1000, 12, share=share, effects_differ=False))
    found = result.summary()["subgroups"]
    assert (found["material"], found["verdict"]) == (False, "cannot_tell")
    assert sum(cluster["judged"] for cluster in found["clusters"]) == (2 if share else 1)
    assert share or found["sizes"] == [1000]
    assert "the data cannot tell" in words(result)
    assert result.for_whom() == ""


def test_groups_are_shown_alike_only_by_enough_patients_and_a_converged_mixture():
    frame = patients(12_000, 12, share=0)
    result = cea_engine.run(changed(SETTINGS, sampler={"chains": 1, "iterations": 20}), frame)
    assert "groups are shown to be alike" in words(result, settled=True)
    assert result.summary()["subgroups"]["verdict"] == "cannot_tell"
    assert "hidden clusters are provisional" in words(result)


@pytest.mark.parametrize("estimator", ["model", "corrected"])
def test_an_effect_that_differs_by_a_covariate_is_not_flattened(estimator):
    frame, rng = patients(1500, 13, share=0), np.random.default_rng(1)
    responds = (frame["treatment"] != "Usual care") & (frame["sex"] == "Female")
    frame["qaly"] = frame["years"] * (0.5 + 0.3 * responds + rng.normal(0, 0.1, len(frame)))
    result = cea_engine.run(changed(SETTINGS, data={"qaly": "qaly"}, model={"estimator": estimator}), frame)
    found = result.summary()["subgroups"]
    women, men = found["by_covariate"]["sex"]
    assert within(women["effect"], 0.3 * 3.8 + 0.05)
    assert within(men["effect"], 0.05)
    assert "groups differ by sex" in words(result)
    assert "The decision would differ for sex = Male" in words(result)
    assert found["decision_differs"][0] == {"covariate": "sex", "group": "Male"}

    files = result_files(result)
    assert b"groups differ by sex" in (report := files["report.html"]())
    assert all(title in report for title in (b"known at baseline", b"Hidden clusters", b"Who is like whom", b"DSI"))
    book = openpyxl.load_workbook(io.BytesIO(files["results.xlsx"]()))
    heading, *rows = book["Subgroups"].values
    male = dict(zip(heading, next(row for row in rows if row[2] == "Male"), strict=True))
    assert (male["Net benefit, mean"], male["Decision differs"]) == (pytest.approx(men["nmb"]["mean"]), "yes")
    assert {"Second opinion", "Clusters", "Between clusters"} <= set(book.sheetnames)


def test_a_group_with_almost_nobody_in_one_arm_is_listed_but_not_judged():
    frame = patients(600)
    frame["site"] = np.where((frame.index < 80) & ((frame["treatment"] == "Usual care") | (frame.index < 4)), "B", "A")
    result = cea_engine.run(changed(SURVIVAL, data={"covariates": ["site"]}), frame)
    assert [group["judged"] for group in result.summary()["subgroups"]["by_covariate"]["site"]] == [True, False]
    (forest,) = baseline_exhibits(result, result.findings.subgroups, viewpoint(result))
    assert list(forest.figures[0].layout.yaxis.ticktext) == ["All patients", "Site: A"]
    assert forest.tables[0]["Net benefit"].iloc[1] == "too few in an arm"
