import numpy as np
import pytest
from scipy import sparse

import sojourn as sj

P = np.array([[[0.5, 0.5], [0.8, 0.2]], [[0, 1], [0.1, 0.9]]])
R = np.array([[5.0, 10], [-1, 2]])
PAIRS = {"states": [0, 0, 1, 1], "actions": [0, 1, 0, 1]}
ROWS = P.transpose(1, 0, 2).reshape(4, 2)


@pytest.mark.parametrize(
    ("transitions", "rewards", "layout"),
    [
        (P, R, {}),
        (P.tolist(), R.tolist(), {}),
        ([sparse.csr_matrix(each) for each in P], R, {}),
        (P, np.repeat(R.T[:, :, None], 2, axis=2), {}),
        (P.transpose(1, 0, 2), R, {"by": "state"}),
        (sparse.csr_array(ROWS), R.ravel(), PAIRS),
    ],
)
def test_every_layout_gives_the_same_values(transitions, rewards, layout):
    before = P.copy(), R.copy()
    solution = sj.solve_discrete(transitions, rewards, discount=0.99, **layout)
    exact = np.linalg.solve(np.eye(2) - 0.99 * P[[1, 0], [0, 1]], R[[0, 1], [1, 0]])
    assert solution.values == pytest.approx([392.299, 386.161], abs=5e-4)
    assert solution.policy.tolist() == [1, 0]
    assert (solution.bounds[0] - 1e-10 <= exact).all() and (exact <= solution.bounds[1] + 1e-10).all()
    assert (before[0] == P).all() and (before[1] == R).all()


def test_zero_rewards_and_a_negative_average():
    assert sj.solve_discrete(P, 0 * R, discount=0.9).values.tolist() == [0, 0]
    assert sj.solve_discrete(P, R - 100).values == pytest.approx([35 / 9 - 100] * 2)


def test_a_periodic_chain_and_separate_classes():
    assert sj.solve_discrete([[[0, 1], [1, 0]]], [0, 1], method="value-iteration").values == pytest.approx([0.5, 0.5])
    assert sj.solve_discrete([np.eye(2)], [1, 3]).values == pytest.approx([1, 3])


def test_a_horizon_is_backward_induction():
    values = np.zeros(2)
    for _ in range(3):
        values = (R + 0.9 * (P @ values).T).max(axis=1)
    assert sj.solve_discrete(P, R, discount=0.9, horizon=3).values == pytest.approx(values)


def test_refusals():
    with pytest.raises(sj.InputError, match="repeats"):
        sj.solve_discrete(ROWS, R.ravel(), states=[0, 0, 1, 1], actions=[0, 0, 0, 1])
    with pytest.raises(sj.InputError, match=r"row 2 \(state 1, action 0\).*sum to 0.9"):
        sj.solve_discrete(ROWS * [[1], [1], [0.9], [1]], R.ravel(), **PAIRS)
    with pytest.raises(sj.InputError, match="state 1 has no action"):
        sj.solve_discrete(P, [[1, 1], [-np.inf, -np.inf]])
