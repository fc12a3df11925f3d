"""The corrections, which use finite differences, against their matrix formulas and exact cases."""

import numpy as np
import pandas as pd
import pytest

import crxo_lib as crxo


def kenward_roger(data, fit):
    """Kenward and Roger's adjusted SE, and the df, from person-level matrices."""
    x = np.c_[data["treatment"], pd.get_dummies(data["period"])].astype(float)
    cluster, period = (data[name].to_numpy() for name in ("cluster", "period"))
    same = 1.0 * (cluster[:, None] == cluster)
    parts = np.array([same, same * (period[:, None] == period), np.eye(len(x))])
    variances = [fit.cluster_variance, fit.cell_variance, fit.residual_variance]
    inverse = np.linalg.inv(np.tensordot(variances, parts, 1))
    phi = np.linalg.inv(x.T @ inverse @ x)
    projection, weights = inverse - inverse @ x @ phi @ x.T @ inverse, inverse @ x @ phi[0]
    covariance = np.linalg.inv(np.einsum("kab,lba->kl", *[projection @ parts] * 2) / 2)
    moved = parts @ weights
    adjusted = phi[0, 0] + 2 * np.sum(covariance * (moved @ projection @ moved.T))
    gradient = moved @ weights
    return np.sqrt(adjusted), 2 * phi[0, 0] ** 2 / (gradient @ covariance @ gradient)


@pytest.mark.parametrize("shape", [(2, 3), (4, 2), (3, 4)])
def test_kenward_roger_on_very_unequal_trials(shape):
    scenario = crxo.Scenario(crxo.Design(*shape, 15, 1.2), crxo.NestedExchangeable(0.1, 0.5))
    for seed in range(15):
        data = crxo.generate(scenario, seed)
        ours = crxo.fit(data, "M1-KR")
        assert (ours.se, ours.df) == pytest.approx(kenward_roger(data, ours), rel=1e-4)


def test_kenward_roger_when_the_data_say_almost_nothing_about_a_variance():
    design = crxo.Design.from_matrix([[0, 1, 0], [1, 0, 1]], [[1, 2, 600], [1, 1, 500]])
    data = crxo.generate(crxo.Scenario(design, crxo.NestedExchangeable(0, 0)), seed=1)
    ours = crxo.fit(data, "M1-KR")
    assert (ours.se, ours.df) == pytest.approx(kenward_roger(data, ours), rel=1e-4)


def test_kenward_roger_is_right_or_warns_when_people_hardly_differ_within_a_cluster():
    # Empty cells leave no contrast within clusters, so the two variances are almost one.
    design = crxo.Design.from_matrix(
        [[0, 1], [0, 1], [1, 0], [1, 0]], [[68, 0], [37, 41], [0, 15], [56, 0]]
    )
    warned = []
    for seed, icc in enumerate([0.5, 0.9, 0.99, 0.999] * 5):
        data = crxo.generate(crxo.Scenario(design, crxo.NestedExchangeable(icc, 1)), seed)
        ours = crxo.fit(data, "M1-KR")
        warned.append(any("rounding" in note for note in ours.notes))
        if not warned[-1]:
            assert (ours.se, ours.df) == pytest.approx(kenward_roger(data, ours), rel=1e-2)
    assert not any(warned[::4])


@pytest.mark.parametrize("size", [50, 10**9])
def test_with_equal_sizes_corrected_m2_is_m5b_away_from_the_boundary(size):
    scenario = crxo.Scenario(crxo.Design(4, 3, size), crxo.NestedExchangeable(0.05, 0.5))
    fits = crxo.simulate_fits(scenario, ["M2-Satt", "M2-KR", "M5b"], 300, seed=1)
    fits = fits.pivot(index="replicate", columns="method")
    inside = ~fits["singular", "M2-KR"].astype(bool)
    assert inside.sum() > 200
    for method in ("M2-Satt", "M2-KR"):
        ours, exact = fits["ci_low", method][inside], fits["ci_low", "M5b"][inside]
        np.testing.assert_allclose(ours, exact, atol=1e-5)


def test_doubtful_degrees_of_freedom_get_a_note(reference_trials):
    data = reference_trials["4x2-unequal"]
    assert any("fewer than 1" in note for note in crxo.fit(data, "M1-KR").notes)
    assert any("Satterthwaite" in note for note in crxo.fit(data, "M1-Satt").notes)
