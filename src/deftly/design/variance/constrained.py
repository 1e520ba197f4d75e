"""Dirichlet shares p, given that Σ p_i a_i = 0: an independence Metropolis-Hastings sampler.

Shares are independent gammas g_i, normalized. On the constraint, giving g_i the rate 1 + θ·a_i changes
nothing, so θ is chosen to make the constraint hold on average. A proposal draws such gammas and rakes them
onto the constraint: g_i exp(λ·a_i). Raking is one-to-one between the draw and the pair (g, λ), so the exact
acceptance ratio follows from giving λ any density φ in the target; a normal one that matches λ's own spread
makes the ratio nearly 1. A step is linear in the records, and its draws are all but independent.
"""

import numpy as np

from deftly.errors import InputError
from deftly.numerics.arrays import Floats, Integers

STEPS_BETWEEN_DRAWS = 2
WARM_UP = 50
_NEWTON_STEPS = 100


def constrained_dirichlet(
    masses: Floats, gaps: Floats, names: str, count: int, random: np.random.Generator
) -> tuple[Floats, Integers]:
    """`count` rows of shares, and for each the number of the proposal that it came from."""
    live = masses > 0
    mass, a = masses[live], _whitened(gaps[live], masses[live])
    rates = _tilted_rates(mass, a)
    if rates is None:
        raise _unreachable(names)
    curvature = (a.T * (mass / rates)) @ a
    precision = curvature @ np.linalg.solve((a.T * (mass / rates**2)) @ a, curvature)
    shares, kept = np.zeros((count, len(masses))), np.zeros(count, int)
    state, state_merit, origin = mass / rates, -np.inf, -1
    for step in range(-WARM_UP, count * STEPS_BETWEEN_DRAWS):
        drawn = random.standard_gamma(mass) / rates
        if (tilt := _rake(drawn, a)) is not None:
            raked = drawn * np.exp(a @ tilt)
            jacobian = np.linalg.slogdet((a.T * raked) @ a)[1]
            merit = tilt @ (mass @ a) - rates @ (raked - drawn) - jacobian - tilt @ precision @ tilt / 2
            if -random.exponential() < merit - state_merit:
                state, state_merit, origin = raked, merit, step
        if step >= 0 and step % STEPS_BETWEEN_DRAWS == 0:
            shares[step // STEPS_BETWEEN_DRAWS, live] = state / state.sum()
            kept[step // STEPS_BETWEEN_DRAWS] = origin
    return shares, kept


def effective_draws(kept: Integers) -> float:
    """How many independent draws a chain is worth: R² / Σ (length of each stay)²."""
    return len(kept) ** 2 / float((np.unique(kept, return_counts=True)[1] ** 2).sum())


def _whitened(gaps: Floats, mass: Floats) -> Floats:
    """The same constraints with unit spread, and without any that the others imply."""
    gaps = gaps / np.maximum(np.abs(gaps).max(axis=0), 1e-300)
    spreads, directions = np.linalg.eigh((gaps.T * mass) @ gaps / mass.sum())
    real = spreads > 1e-12 * spreads.max()
    return gaps @ (directions[:, real] / np.sqrt(spreads[real]))


def _tilted_rates(mass: Floats, a: Floats) -> Floats | None:
    """The rates 1 + θ·a_i under which Σ mass_i a_i / rate_i = 0, if there are any."""
    rates = np.ones(len(mass))
    for _ in range(_NEWTON_STEPS):
        gradient = (mass / rates) @ a
        if np.abs(gradient).max(initial=0) < 1e-11 * mass.sum():
            return rates if np.isclose((mass / rates).sum(), mass.sum(), rtol=1e-4) else None
        change = a @ np.linalg.lstsq((a.T * (mass / rates**2)) @ a, gradient)[0]
        rates = rates + change / max(1, 2 * (-change / rates).max())
    return None


def _rake(drawn: Floats, a: Floats) -> Floats | None:
    """The λ for which Σ drawn_i exp(λ·a_i) a_i = 0, by Newton's method."""
    tilt = np.zeros(a.shape[1])
    for _ in range(_NEWTON_STEPS):
        raked = drawn * np.exp(a @ tilt)
        gradient = raked @ a
        if np.abs(gradient).max(initial=0) < 1e-12 * raked.sum():
            return tilt
        change = np.linalg.lstsq((a.T * raked) @ a, gradient)[0]
        tilt -= change / max(1, np.abs(a @ change).max() / 3)
    return None


def _unreachable(names: str) -> InputError:
    return InputError(
        f"No population made of the sample's records has the means given for {names}. "
        "Check the `constraints`: each must lie well inside the range of its values, and they must agree."
    )
