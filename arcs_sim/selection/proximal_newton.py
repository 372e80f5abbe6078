"""The L1 logistic path: Newton steps whose penalized quadratic is solved by coordinate descent.

The full fit and every fold's fit go down the grid together, so that all can stop once the held-out deviance
has turned. Coefficients are on the standardized scale, with the intercept last.
"""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel, part

_GRID_SIZE = 100
_PATIENCE = 10
# Held-out probabilities are kept this far from 0 and 1, as in glmnet.
_CLIP = 1e-5
# The optimality conditions hold to this share of the penalty.
_TOLERANCE = 1e-6
_MOST_STEPS = 200
_MOST_SWEEPS = 5000
# When a counter starts from a literal 0, numba compiles each kernel that receives it twice.
_ZERO: int = np.int64(0)  # type: ignore[assignment]


@kernel
def cross_validate(X: Floats, y: Floats, folds: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the grid and, for each of its values, the full fit (intercept last) and the held-out losses."""
    rows, columns = X.shape
    full = _ZERO
    for row in range(rows):
        full = max(full, folds[row] + 1)
    # One problem for each fold, and last the full fit, which holds no row out.
    Z = np.empty((full + 1, columns, rows))
    outcomes = np.empty((full + 1, rows))
    orders = np.empty((full + 1, rows), np.int64)
    sizes = np.empty(full + 1, np.int64)
    coefficients = np.zeros((full + 1, columns + 1))
    mixed = np.empty(full + 1, np.bool_)
    means, scales = np.empty(columns), np.empty(columns)
    rate = 0.0
    for fold in range(full + 1):
        training, last, events = _ZERO, rows, 0.0
        for row in range(rows):
            if folds[row] == fold:
                last -= 1
                orders[fold, last], outcomes[fold, last] = row, y[row]
            else:
                orders[fold, training], outcomes[fold, training] = row, y[row]
                training += 1
                events += y[row]
        sizes[fold], mixed[fold] = training, 0 < events < training
        _standardize(X, orders[fold], training, Z[fold], means, scales)
        rate = events / training if mixed[fold] else min(max(events / training, _CLIP), 1 - _CLIP)
        coefficients[fold, columns] = np.log(rate / (1 - rate))
    previous = coefficients.copy()

    penalty = 0.0
    for column in range(columns):
        gradient = 0.0
        for row in range(rows):
            gradient += Z[full, column, row] * (y[row] - rate) / rows
        penalty = max(penalty, abs(gradient))
    if penalty < 1e-9:
        penalty = 0.0
    shrink = (0.01 if rows < columns else 0.0001) ** (1 / (_GRID_SIZE - 1))
    null_loss = -rate * np.log(rate) - (1 - rate) * np.log(1 - rate)

    penalties = np.empty(_GRID_SIZE)
    path = np.empty((_GRID_SIZE, columns + 1))
    losses = np.empty((_GRID_SIZE, rows))
    scores = np.empty(rows)
    size, best, least, explained, loss = 0, 0, np.inf, 0.0, null_loss
    while size < _GRID_SIZE:
        error = 0.0
        for fold in range(full + 1):
            # The path is smooth between changes of the selection, so continuing it is a better start.
            for column in range(columns + 1):
                latest = coefficients[fold, column]
                ahead = 2 * latest - previous[fold, column] if size >= 2 else latest
                coefficients[fold, column] = ahead if ahead * latest > 0 or column == columns else 0.0
                previous[fold, column] = latest
            if mixed[fold] and penalty > 0:
                loss = _solve(Z[fold], outcomes[fold, : sizes[fold]], coefficients[fold], scores, penalty)
            else:
                _predict(Z[fold], coefficients[fold], scores)
            for row in range(sizes[fold], rows):
                chance = 1 / (1 + np.exp((1 - 2 * outcomes[fold, row]) * scores[row]))
                deviance = -2 * np.log(min(max(chance, _CLIP), 1 - _CLIP))
                losses[size, orders[fold, row]] = deviance
                error += deviance
        intercept = coefficients[full, columns]
        for column in range(columns):
            value = coefficients[full, column]
            path[size, column] = value * scales[column] if abs(value) > 10 * _TOLERANCE * penalty else 0.0
            intercept -= path[size, column] * means[column]
        path[size, columns], penalties[size] = intercept, penalty
        if error < least * (1 - 1e-12):
            best, least = size, error
        gain, explained = 1 - loss / null_loss - explained, 1 - loss / null_loss
        size += 1
        if penalty == 0 or size > best + _PATIENCE or (size >= 5 and (explained > 0.999 or gain < 1e-5)):
            break
        penalty *= shrink
    return penalties[:size], path[:size], losses[:size]


@part
def _standardize(X: Floats, order: Ints, training: int, Z: Floats, means: Floats, scales: Floats) -> None:
    """Fill Z with the columns of X as rows, scaled by the training rows. Constants and copies become 0."""
    rows, columns = X.shape
    sketches = np.zeros(columns)
    probe = np.empty(training)
    for row in range(training):
        probe[row] = np.sqrt(row + 1.0) % 0.1
    for column in range(columns):
        # Measuring from a training row makes a constant column exactly 0.
        origin = X[order[0], column]
        for row in range(rows):
            Z[column, row] = X[order[row], column] - origin
        mean = variance = sketch = 0.0
        for row in range(training):
            mean += Z[column, row]
        mean /= training
        for row in range(training):
            variance += (Z[column, row] - mean) ** 2
            sketch += (Z[column, row] - mean) * probe[row]
        variance /= training
        scale = 1 / np.sqrt(variance) if variance > max(1e-26 * origin * origin, 1e-100) else 0.0
        # Copies have the same product with any vector, so few pairs need comparing in full.
        sketches[column] = abs(sketch * scale)
        for earlier in range(column):
            if abs(sketches[earlier] - sketches[column]) < 1e-6:
                product = 0.0
                for row in range(training):
                    product += Z[earlier, row] * (Z[column, row] - mean)
                if abs(product * scale) > training * (1 - 1e-13):
                    scale = 0.0
        for row in range(rows):
            Z[column, row] = (Z[column, row] - mean) * scale
        means[column], scales[column] = origin + mean, scale


@part
def _predict(Z: Floats, coefficients: Floats, scores: Floats) -> None:
    for row in range(len(scores)):
        scores[row] = coefficients[len(Z)]
    for column in range(len(Z)):
        value = coefficients[column]
        if value != 0:
            for row in range(len(scores)):
                scores[row] += value * Z[column, row]


@part
def _solve(Z: Floats, y: Floats, coefficients: Floats, scores: Floats, penalty: float) -> float:
    """Move `coefficients` to the optimum, put each row's log odds in `scores`, and return the mean loss."""
    columns, training = len(Z), len(y)
    residuals, weights = np.empty(training), np.empty(training)
    gradients = np.empty(columns + 1)
    working = np.empty(columns, np.int64)
    step = np.zeros(columns + 1)
    objective, violation, loss = np.inf, np.inf, 0.0
    for _ in range(_MOST_STEPS):
        _predict(Z, coefficients, scores)
        loss = _mean_loss(y, scores, residuals, weights)
        candidate = loss
        for column in range(columns):
            candidate += penalty * abs(coefficients[column])
        if not candidate <= objective + 1e-13:
            for column in range(columns + 1):
                step[column] /= 2
                coefficients[column] -= step[column]
            continue
        objective = candidate

        gradient = 0.0
        for row in range(training):
            gradient += residuals[row]
        gradients[columns], violation, count = gradient, abs(gradient), _ZERO
        for column in range(columns):
            gradient = 0.0
            for row in range(training):
                gradient += Z[column, row] * residuals[row]
            gradients[column] = gradient
            if coefficients[column] != 0:
                violation = max(violation, abs(gradient - np.copysign(penalty, coefficients[column])))
            elif abs(gradient) > penalty * (1 + _TOLERANCE):
                violation = max(violation, abs(gradient) - penalty)
            else:
                continue
            working[count] = column
            count += 1
        if violation <= _TOLERANCE * penalty:
            break
        # Newton's own error is about the square of the violation, so a tighter descent would be wasted.
        tolerance = max(1e-3 * violation, 0.1 * _TOLERANCE * penalty)
        _newton_step(Z, weights, gradients, working[:count], coefficients, step, penalty, tolerance)
        for column in range(columns + 1):
            coefficients[column] += step[column]
    if not violation <= 50 * _TOLERANCE * penalty:
        raise ArithmeticError("The logistic fit did not converge. Remove nearly collinear covariates.")
    return loss


@part
def _mean_loss(y: Floats, scores: Floats, residuals: Floats, weights: Floats) -> float:
    """Return the mean negative log-likelihood, and fill in its derivatives by each row's log odds."""
    total, product, share = 0.0, 1.0, 1 / len(y)
    for row in range(len(y)):
        odds = np.exp(-abs(scores[row]))
        likelier = 1 / (1 + odds)
        residuals[row] = share * (y[row] - (likelier if scores[row] > 0 else odds * likelier))
        weights[row] = share * max(odds * likelier * likelier, 1e-10)
        total += max(scores[row], 0.0) - y[row] * scores[row]
        # One logarithm serves hundreds of rows, since each factor is at most 2.
        product *= 1 + odds
        if product > 1e200:
            total, product = total + np.log(product), 1.0
    return float((total + np.log(product)) * share)


@part
def _newton_step(
    Z: Floats,
    weights: Floats,
    gradients: Floats,
    working: Ints,
    coefficients: Floats,
    step: Floats,
    penalty: float,
    tolerance: float,
) -> None:
    """Fill `step` with the move to the minimum of the penalized quadratic model, over the working columns."""
    columns, training, count = len(Z), len(weights), len(working)
    hessian = np.empty((count, count))
    centers, slopes, values = np.empty(count), np.empty(count), np.empty(count)
    weighted = np.empty(training)
    total = 0.0
    for row in range(training):
        total += weights[row]
    # Centering each column by its weighted mean takes the intercept out of the descent.
    for slot in range(count):
        column = working[slot]
        center = 0.0
        for row in range(training):
            center += weights[row] * Z[column, row]
        center /= total
        for row in range(training):
            weighted[row] = weights[row] * (Z[column, row] - center)
        for earlier in range(slot + 1):
            other, product = working[earlier], 0.0
            for row in range(training):
                product += weighted[row] * Z[other, row]
            hessian[slot, earlier] = hessian[earlier, slot] = product
        centers[slot], values[slot] = center, coefficients[column]
        slopes[slot] = gradients[column] - center * gradients[columns]

    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for slot in range(count):
            curvature = hessian[slot, slot]
            pull = slopes[slot] + curvature * values[slot]
            value = (pull - min(max(pull, -penalty), penalty)) / curvature if abs(pull) > penalty else 0.0
            change, values[slot] = value - values[slot], value
            moved = max(moved, abs(change) * curvature)
            for other in range(count):
                slopes[other] -= change * hessian[slot, other]
        if moved <= tolerance:
            break

    for column in range(columns):
        step[column] = 0.0
    step[columns] = gradients[columns] / total
    for slot in range(count):
        step[working[slot]] = values[slot] - coefficients[working[slot]]
        step[columns] -= centers[slot] * step[working[slot]]
