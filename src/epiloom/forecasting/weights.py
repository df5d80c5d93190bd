"""The members' weights: the mix that would have erred least, drawn towards equal shares."""

import numpy as np

from epiloom.arrays import Floats

PRIOR_ERRORS = 12  # equal shares count as much as this many past errors


def stacked(errors: Floats, importance: Floats) -> Floats:
    """Weights that add up to 1, from each member's past errors (forecast, member).

    They minimise the mix's absolute error, by reweighted non-negative least squares.
    """
    from scipy.optimize import nnls

    count = errors.shape[1]
    weights = np.full(count, 1 / count)
    if not len(errors):
        return weights
    pull = 0.01 + PRIOR_ERRORS / importance.sum()
    for _ in range(4):
        size = np.abs(errors @ weights)
        trust = importance / (size + 0.2 * np.average(size, weights=importance) + 1e-9)
        products = (errors.T * trust) @ errors / (trust @ size**2 + 1e-12)
        # Where weights add up to 1, their sum of squares is least when they are equal.
        root = np.linalg.cholesky(products + (pull + 1e-9 * products.trace()) * np.eye(count)).T
        weights = nnls(np.vstack([root, np.ones(count)]), np.r_[np.zeros(count), 1])[0]
        weights /= weights.sum()
    return weights
