import numpy as np
import pytest
from scipy.optimize import minimize

from roi_tracker.stkm import steps


@pytest.mark.parametrize("seed", range(4))
def test_center_step_equals_a_dense_solve(seed):
    rng = np.random.default_rng(seed)
    points, weights = rng.normal(size=(7, 9, 3)), rng.dirichlet(np.ones(2), size=(7, 9))
    weights[2:4] = [1, 0]  # the second cluster is empty for a while
    coupling = 0.6 * 9
    moves = np.diff(np.eye(7), axis=0)
    solved = steps.exact_centers(points, weights, np.zeros((7, 2, 3)), coupling)
    for cluster in range(2):
        mine = weights[:, :, cluster]
        matrix = np.diag(mine.sum(axis=1)) + coupling * moves.T @ moves
        expected = np.linalg.solve(matrix, np.einsum("tn,tnm->tm", mine, points))
        np.testing.assert_allclose(solved[:, cluster], expected, atol=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_simplex_projection_equals_a_constrained_solve(seed):
    vector = np.random.default_rng(seed).normal(size=5) * (0.2 + seed / 3)
    expected = minimize(
        lambda w: np.sum((w - vector) ** 2),
        np.full(5, 0.2),
        bounds=[(0, 1)] * 5,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    np.testing.assert_allclose(steps.project_to_simplex(vector), expected.x, atol=1e-5)


def test_one_sided_step_is_equation_2():
    # Two points with mean 1, then 7; λN = 2; the centres were at 0 and 5.
    points = np.array([[[0.0], [2.0]], [[6.0], [8.0]]])
    centers = steps.one_sided_centers(points, np.ones((2, 2, 1)), np.array([[[0.0]], [[5.0]]]), 2.0)
    np.testing.assert_allclose(centers.ravel(), [(2 + 2 * 5) / 4, (14 + 2 * 5) / 4])
