"""Covariates in a form that is safe to regress on."""

import numpy as np

from arcs_sim.arrays import Floats

NEGLIGIBLE = 1e-8


def centered_basis(covariates: Floats) -> Floats:
    """Return orthonormal columns of mean zero that span what the covariates add to a constant."""
    if not covariates.shape[1]:
        return covariates
    # Taking away one patient's values first leaves a constant column exactly zero.
    shifted = covariates - covariates[0]
    centered = shifted - shifted.sum(axis=0) / len(shifted)
    lengths = np.sqrt(np.einsum("ij,ij->j", centered, centered))
    if not lengths.all():
        centered, lengths = centered[:, lengths > 0], lengths[lengths > 0]
    scaled: Floats = centered / lengths
    if len(lengths) < 2:
        return scaled
    basis, singular, _ = np.linalg.svd(scaled, full_matrices=False)
    return basis if singular[-1] > NEGLIGIBLE else basis[:, singular > NEGLIGIBLE]
