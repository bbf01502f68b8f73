"""A pspline on exact times, fitted without hazfit."""
import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import minimize

KNOTS = np.arange(11.0)
LISTED = f"family: pspline, knots: {KNOTS.tolist()}"


def draw(intensity, count, seed):
    """Times with that intensity, censored at 10."""
    grid = np.linspace(0, 10, 4001)
    cumulative = np.concatenate([[0], np.cumsum(intensity((grid[1:] + grid[:-1]) / 2) * np.diff(grid))])
    times = np.interp(np.random.default_rng(seed).exponential(size=count), cumulative, grid)
    return {"time": times, "dead": (times < 10).astype(int)}


def hump(t):
    return 0.05 + 0.2 * np.exp(-(t - 4) ** 2 / 4)


class Laplace:
    """One pspline on KNOTS, for exact times without covariates."""

    def __init__(self, columns):
        self.basis = BSpline(np.arange(-3.0, 14), np.eye(13), 3)
        integral = self.basis.antiderivative()
        self.at_events = self.basis(columns["time"][columns["dead"] == 1])
        self.exposure = (integral(columns["time"]) - integral(0)).sum(axis=0)
        differences = np.diff(np.eye(13), 2, axis=0)
        self.roughness = differences.T @ differences

    def expand(self, theta, kappa):
        """The penalized log-likelihood, its gradient and its information."""
        terms = self.at_events * np.exp(theta)
        shares = terms / terms.sum(axis=1, keepdims=True)
        score, penalty = shares.sum(axis=0) - self.exposure * np.exp(theta), 2 * kappa * self.roughness
        value = np.log(terms.sum(axis=1)).sum() - self.exposure @ np.exp(theta) - theta @ penalty @ theta / 2
        return value, score - penalty @ theta, shares.T @ shares - np.diag(score) + penalty

    def fit(self, kappa):
        """The estimate, its covariance and the marginal log-likelihood."""
        theta = minimize(lambda x: -self.expand(x, kappa)[0], np.full(13, -2.0), method="trust-exact", tol=1e-8,
                         jac=lambda x: -self.expand(x, kappa)[1], hess=lambda x: self.expand(x, kappa)[2]).x
        value, _, information = self.expand(theta, kappa)
        prior = np.log(np.linalg.eigvalsh(2 * kappa * self.roughness)[2:]).sum()
        marginal = value + (prior - np.linalg.slogdet(information)[1]) / 2 + np.log(2 * np.pi)
        return theta, np.linalg.inv(information), marginal
