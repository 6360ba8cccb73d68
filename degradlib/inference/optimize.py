"""Maximum likelihood by scipy's BFGS and then Newton's method, with derivatives whose steps follow the likelihood.

Here a *Hessian* is that of minus the log-likelihood, so it is positive definite at a maximum. *Scales* are rough
standard errors, one for each coordinate; steps are measured in them, so that units of measurement do not matter.
"""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.errors import DataError, FitError
from degradlib.inference.coordinates import Coordinates, M

Objective = Callable[[Array], float]
Logliks = Callable[[Array], Array]  # of many points at once, one a row

_STEP = 0.02  # in standard errors
_PROBE_DROPS = (1e-5, 1e-3)  # falls of the log-likelihood above rounding error, yet where it is still a parabola
_MOST_PROBES = 80  # enough for a step to change by 60 powers of ten
_NEAR_IDENTITY = (0.2, 5.0)  # eigenvalues of a Hessian whose basis is good enough for accurate differences
_MOST_ROTATIONS = 8
EXACT = 1e-9  # the default tolerance: converged when a Newton step promises less log-likelihood than this
FLAT = 2e-6  # a smaller eigenvalue of a Hessian with unit diagonal is rounding error
_SADDLE = 0.02  # the least eigenvalue trusted away from a maximum, which keeps a step within a few standard errors
_IMPOSSIBLE = 1e100  # the loss at an impossible point, since infinity derails a line search
_FORWARD_STEP = 1e-4  # in standard errors
_FORWARD_TOLERANCE = 1e-6  # forward differences of that step are too coarse for a tolerance below this
_MOST_NEWTON_STEPS = 200  # a long curved ridge can take over a hundred
_STEP_LENGTHS = np.array([2, 1.4, 1, 0.7, 0.4, 0.2, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6])  # in Newton steps
_NEAR = 2.0  # of log-likelihood left to gain, within which the quadratic is a good guide
_SPREAD_GAIN = 1e-6  # the log-likelihood by which a standard deviation above zero must beat zero


def jacobian(function: Callable[[Array], Any], point: Array, basis: Array, step: float = 1e-4) -> Array:
    """The Jacobian, or for one number the gradient, by central differences along each column of ``basis``.

    The last axis of the result runs over the columns.
    """
    columns = [
        (np.asarray(function(point + step * direction)) - np.asarray(function(point - step * direction))) / (2 * step)
        for direction in basis.T
    ]
    return np.stack(columns, axis=-1)


@cache
def _stencil(size: int) -> Array:
    """The centre, then each axis and each sum of two axes, forwards and backwards in turn."""
    axes = np.eye(size)
    directions = [*axes, *(first + second for first, second in combinations(axes, 2))]
    return np.array([np.zeros(size), *(sign * direction for direction in directions for sign in (1, -1))])


@cache
def _pairs(size: int) -> tuple[Array, ...]:
    """The two axes of each sum in the stencil."""
    return np.triu_indices(size, 1)


def _second_differences(values: Array, size: int) -> Array:
    """Minus the second differences, from values on the stencil; only the diagonal if they stop after the axes."""
    along = 2 * values[0] - values[1::2] - values[2::2]
    matrix = np.diag(along[:size])
    if len(along) > size:
        i, j = _pairs(size)
        mixed = (along[size:] - along[i] - along[j]) / 2
        matrix[i, j] = mixed
        matrix[j, i] = mixed
    return matrix


def _hessian(function: Objective, point: Array, basis: Array, step: float = _STEP) -> Array:
    values = np.array([function(x) for x in point + step * _stencil(basis.shape[1]) @ basis.T])
    with np.errstate(invalid="ignore"):
        return _second_differences(values, basis.shape[1]) / step**2


def fine_hessian(function: Objective, point: Array, basis: Array) -> Array:
    """The Hessian along the columns of ``basis``, with its leading error removed by Richardson extrapolation."""
    return (4 * _hessian(function, point, basis, _STEP / 2) - _hessian(function, point, basis, _STEP)) / 3


def differences(logliks: Logliks, point: Array, scales: Array, mixed: bool = True) -> tuple[float, Array, Array]:
    """The value, the gradient and the Hessian, in one call. Without ``mixed`` the Hessian has only its diagonal."""
    size = len(point)
    steps = _STEP / 5 * scales
    stencil = _stencil(size) if mixed else _stencil(size)[: 2 * size + 1]
    values = logliks(point + steps * stencil)
    if not np.isfinite(values).all():
        return -np.inf, np.zeros(size), np.eye(size)
    gradient = (values[1::2] - values[2::2])[:size] / (2 * steps)
    return float(values[0]), gradient, _second_differences(values, size) / np.outer(steps, steps)


def axis_scales(function: Objective, point: Array) -> Array:
    """How far to move along each axis alone for a log-likelihood to change by about a half."""
    centre = function(point)
    least, most = _PROBE_DROPS
    scales = []
    for axis, x in zip(np.eye(len(point)), point, strict=True):
        step = 1e-3 * abs(x) or 1e-3
        for _ in range(_MOST_PROBES):
            drop = abs(centre - (function(point + step * axis) + function(point - step * axis)) / 2)
            if least < drop < most:
                break
            step *= float(np.clip(np.sqrt(1e-4 / max(drop, 1e-12)), 0.1, 7.0)) if np.isfinite(drop) else 0.2
        else:
            raise FitError("The likelihood is flat in one parameter: these data cannot estimate it.")
        scales.append(step / np.sqrt(2 * drop))
    return np.array(scales)


def standard_basis(function: Objective, point: Array) -> tuple[Array, Array]:
    """Directions, each one standard error long, in which the Hessian is near the identity; and that Hessian.

    Differences along these stay accurate when parameters are almost collinear, as a log rate and a power of
    time are. Raises `FitError` where the point is not a maximum.
    """
    basis = np.diag(axis_scales(function, point))
    least, most = _NEAR_IDENTITY
    for _ in range(_MOST_ROTATIONS):
        hessian = _hessian(function, point, basis)
        if not np.isfinite(hessian).all():
            basis = basis / 5
            continue
        values, vectors = np.linalg.eigh(hessian)
        if values[0] > least and values[-1] < most:
            return basis, hessian
        basis = basis @ vectors / np.sqrt(np.maximum(np.abs(values), 1e-4))
    raise FitError(
        "The likelihood has no clear peak here: these data cannot tell the parameters apart. "
        "Collect more, or fit a model with fewer parameters."
    )


@dataclass(frozen=True)
class Batched:
    """A log-likelihood that takes many points in one call, one a row, and is minus infinity where it is undefined.

    All the points of a finite difference then go in together, which is far quicker where the call itself is most of
    the cost.
    """

    many: Logliks

    def __call__(self, point: Array) -> float:
        """The log-likelihood at one point."""
        return float(self.many(point[None])[0])


class Maximum(NamedTuple):
    """Where a search ended, and the Hessian there."""

    point: Array
    hessian: Array


def _standard_errors(hessian: Array, scales: Array) -> Array:
    """The standard error along each axis alone, kept near the rough ones."""
    return np.clip(np.abs(np.diag(hessian)).clip(1e-300) ** -0.5, scales / 100, scales * 10)


def _whitening(hessian: Array, scales: Array, floor: float = FLAT) -> Array:
    """Directions, one a column, along which the Hessian is the identity once it is made positive definite."""
    errors = _standard_errors(hessian, scales)
    values, vectors = np.linalg.eigh(hessian * np.outer(errors, errors))
    floors = np.where(values > 0, floor, _SADDLE)
    return errors[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), floors))


def _value_and_gradient(loglik: Batched, point: Array, scales: Array, tolerance: float) -> tuple[float, Array]:
    if tolerance < _FORWARD_TOLERANCE:
        return differences(loglik.many, point, scales, mixed=False)[:2]
    steps = _FORWARD_STEP * scales
    values = loglik.many(np.vstack([point, point + np.diag(steps)]))
    if not np.isfinite(values).all():
        return -np.inf, np.zeros(len(point))
    return values[0], (values[1:] - values[0]) / steps


def _minimize(loss: Callable[[Array], Any], size: int, jac: Any, **options: float) -> optimize.OptimizeResult:
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return optimize.minimize(loss, np.zeros(size), jac=jac, method="BFGS", options=options)


def _check_start(value: float) -> None:
    if not np.isfinite(value):
        raise FitError("The likelihood cannot be computed at the starting values.")


def bfgs(
    loglik: Objective, start: Array, scales: Array | None = None, gradient: Callable[[Array], Array] | None = None
) -> Array:
    """A point near a local maximum, by BFGS. It is not verified."""
    start = np.asarray(start, dtype=float)
    _check_start(loglik(start))
    steps = axis_scales(loglik, start) if scales is None else scales

    def loss(z: Array) -> float:
        value = loglik(start + steps * z)
        return -value if np.isfinite(value) else _IMPOSSIBLE

    jac = "3-point" if gradient is None else lambda z: -steps * gradient(start + steps * z)
    return start + steps * _minimize(loss, len(start), jac, gtol=1e-5).x


def batched_bfgs(
    loglik: Batched, start: Array, scales: Array, tolerance: float, hessian: Array | None = None
) -> Maximum:
    """`bfgs` for a costly likelihood, until about ``tolerance`` of it is left to gain. Returns BFGS's own Hessian.

    The coordinates are whitened by ``hessian``, or else by the one at the start, which saves most of the steps.
    """
    if hessian is None:
        basis = _whitening(differences(loglik.many, start, scales)[2], scales, _SADDLE)
    else:
        basis = _whitening(hessian, scales)
    inverse = np.linalg.inv(basis)
    errors = _standard_errors(inverse.T @ inverse, scales)
    first = _value_and_gradient(loglik, start, errors, tolerance)
    _check_start(first[0])

    # scipy's first step is at most one unit long, so a unit is made as long as Newton's step.
    length = max(float(np.linalg.norm(first[1] @ basis)), 1.0)

    def loss(z: Array) -> tuple[float, Array]:
        point = start + length * basis @ z
        value, gradient = _value_and_gradient(loglik, point, errors, tolerance) if z.any() else first
        fall = min((first[0] - value) / length**2, _IMPOSSIBLE)
        descent = -gradient @ basis / length
        if fall <= 0:
            return fall, descent
        # Below the start the loss is compressed, so that one wild trial does not ruin the line search's interpolation.
        return np.log1p(fall), descent / (1 + fall)

    # In whitened coordinates, what is left to gain is half the squared length of the gradient.
    result = _minimize(loss, len(start), True, gtol=np.sqrt(2 * tolerance) / length, norm=2, maxiter=200)
    return Maximum(start + length * basis @ result.x, inverse.T @ np.linalg.pinv(result.hess_inv) @ inverse)


class _Quadratic(NamedTuple):
    """Newton's view from a point: the value, the step to the maximum, the gain that it promises, and the Hessian."""

    point: Array
    value: float
    step: Array
    gain: float
    hessian: Array


def _quadratic(loglik: Objective, point: Array, scales: Array | None) -> _Quadratic:
    if isinstance(loglik, Batched) and scales is not None:
        value, gradient, hessian = differences(loglik.many, point, scales)
        basis = _whitening(hessian, scales)
        whitened = gradient @ basis
        return _Quadratic(point, value, basis @ whitened, float(whitened @ whitened) / 2, hessian)
    basis, hessian = standard_basis(loglik, point)
    gradient = jacobian(loglik, point, basis, 1e-3)
    step = np.linalg.solve(hessian, gradient)
    inverse = np.linalg.inv(basis)
    return _Quadratic(point, loglik(point), basis @ step, float(gradient @ step) / 2, inverse.T @ hessian @ inverse)


def _advance(loglik: Objective, local: _Quadratic, scales: Array | None) -> _Quadratic | None:
    """Newton's view from a higher point along the step, or None if there is no such point."""
    trials = local.point + _STEP_LENGTHS[:, None] * local.step
    if not isinstance(loglik, Batched):
        higher = next((trial for trial in trials[_STEP_LENGTHS <= 1] if loglik(trial) > local.value), None)
        return None if higher is None else _quadratic(loglik, higher, scales)
    if local.gain < _NEAR:  # the whole step nearly always succeeds, which saves a call
        whole = _quadratic(loglik, local.point + local.step, scales)
        if whole.value > local.value:
            return whole
    values = loglik.many(trials)
    return _quadratic(loglik, trials[values.argmax()], scales) if values.max() > local.value else None


def newton(
    loglik: Objective,
    point: Array,
    scales: Array | None = None,
    tolerance: float = EXACT,
    most_steps: int = 30,
    error: float = _FORWARD_TOLERANCE,
) -> Maximum:
    """Newton's method from near a maximum. Raises `FitError` unless a step comes to promise less than ``tolerance``.

    Without ``scales`` it also raises where the Hessian is not positive definite. A `Batched` likelihood with
    ``scales`` may end on a ridge, which `is_peak` tells. It also ends where no step gains and the promise is less
    than ``error``, the likelihood's own numerical error.
    """
    local = _quadratic(loglik, point, scales)
    for _ in range(most_steps):
        point = local.point
        if not np.isfinite(local.value):
            break
        rounding = 1e-14 * abs(local.value)
        if local.gain < tolerance + rounding:
            # Along a ridge the last step can be long, and lead downhill.
            if scales is None or loglik(point + local.step) > local.value - tolerance - rounding:
                point = point + local.step
            return Maximum(point, local.hessian)
        if scales is not None:
            scales = _standard_errors(local.hessian, scales)
        higher = _advance(loglik, local, scales)
        if higher is None:
            if scales is not None and local.gain < error:
                return Maximum(point, local.hessian)
            break
        local = higher
    raise FitError("The search for the maximum likelihood did not converge. Try a model with fewer parameters.")


def is_peak(hessian: Array) -> bool:
    """Whether a Hessian is positive definite by more than rounding error."""
    diagonal = np.diag(hessian)
    if not np.all(diagonal > 0):
        return False
    return bool(np.linalg.eigvalsh(hessian / np.sqrt(np.outer(diagonal, diagonal)))[0] > FLAT)


def maximize(loglik: Objective, start: Array, scales: Array | None = None, *, good_start: bool = False) -> Array:
    """A verified local maximum of a log-likelihood in unconstrained coordinates.

    From a ``good_start``, or in few dimensions, Newton's method alone is quicker and usually enough, so it is tried
    first. A `Batched` likelihood needs ``scales``; its Hessian costs one call, so it takes Newton's steps throughout.
    """
    if isinstance(loglik, Batched):
        found = newton(loglik, start, scales, most_steps=_MOST_NEWTON_STEPS)
        if not is_peak(found.hessian):
            raise FitError("The search found no maximum of the likelihood.")
        return found.point
    if good_start:
        with suppress(FitError):
            return newton(loglik, start).point
    return newton(loglik, bfgs(loglik, start, scales)).point


def guarded(loglik: Objective) -> Objective:
    """The same function, but minus infinity wherever it cannot be computed."""

    def objective(point: Array) -> float:
        try:
            with np.errstate(all="ignore"):
                value = float(loglik(point))
        except (DataError, FitError, OverflowError, ZeroDivisionError):
            return -np.inf
        return value if np.isfinite(value) else -np.inf

    return objective


def add_spread(objective: Objective, alike: Array, no_peak: str) -> Array:
    """The maximum with a random effect's standard deviation as one more coordinate, or ``alike`` if zero is best."""
    floor = objective(alike) + _SPREAD_GAIN
    for spread in (0.3, 0.03):
        try:
            point = bfgs(objective, np.append(alike, spread))
        except FitError:
            continue
        if objective(point) > floor:
            try:
                return newton(objective, point).point
            except FitError:
                raise FitError(no_peak) from None
    # Zero is a maximum only if the likelihood falls on leaving it.
    if objective(np.append(alike, 1e-3)) > floor:
        raise FitError(no_peak)
    return alike


def maximize_model(start: M, free: Sequence[str], data: Any) -> M:
    """Maximum likelihood: the model at the verified local maximum reached from ``start`` by moving ``free``.

    Returns
    -------
    Model
        A copy of ``start`` with the free parameters at the maximum.
    """
    coordinates = Coordinates(start, free)
    return coordinates.model(maximize(partial(coordinates.loglik, data=data), coordinates.origin))
