"""Algebra on curvature matrices that noise or rounding may have left indefinite."""

import numpy as np

from .._base.types import Floats

RELATIVE_FLOOR, ABSOLUTE_FLOOR = 1e-13, 1e-14
"""An eigenvalue below these is rounding error."""

FEW_ROWS = 100
"""With fewer rows the outer product J is so noisy that intervals from it cover too little."""

MIN_RATIO = 0.1
"""The least that a likelihood's J may be beside H, however many rows there are."""


def positive_eigh(hessian: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues, made positive, and the eigenvectors."""
    eigenvalues, eigenvectors = np.linalg.eigh(hessian)
    eigenvalues = np.abs(eigenvalues)
    floor = RELATIVE_FLOOR * eigenvalues.max(initial=0) + ABSOLUTE_FLOOR
    return np.maximum(eigenvalues, floor), eigenvectors


def inverse(hessian: Floats) -> Floats:
    eigenvalues, eigenvectors = positive_eigh(hessian)
    return (eigenvectors / eigenvalues) @ eigenvectors.T


def positive_part(cov: Floats, hessian: Floats) -> Floats:
    """Take the negative eigenvalues out of an estimate of a gradient's covariance."""
    eigenvalues, eigenvectors = positive_eigh(hessian)
    root, inverse_root = eigenvectors * np.sqrt(eigenvalues), eigenvectors / np.sqrt(eigenvalues)
    ratios, rotation = np.linalg.eigh(inverse_root.T @ cov @ inverse_root)
    return (root @ rotation * np.maximum(ratios, 0)) @ (root @ rotation).T


def sandwich(
    hessian: Floats, opg: Floats, nobs: int, likelihood: bool, rough: bool = False
) -> Floats:
    """Return H^-1 J H^-1.

    With few rows J is poor, so a likelihood's is raised to H in each direction where it is less.
    So is one that is still `rough` with Monte Carlo noise.
    """
    eigenvalues, eigenvectors = positive_eigh(hessian)
    root = eigenvectors / np.sqrt(eigenvalues)
    ratios, rotation = np.linalg.eigh(root.T @ opg @ root)
    floor = 0.0
    if likelihood:
        ratios = ratios * nobs / max(nobs - 1, 1)
        floor = 1 if rough or nobs < FEW_ROWS else MIN_RATIO
    return (root @ rotation * np.maximum(ratios, floor)) @ (root @ rotation).T
