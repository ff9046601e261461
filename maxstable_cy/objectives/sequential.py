"""The guide in which the model itself proposes the partition."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sequential:
    """The default guide for Brown-Resnick, extremal-t and Schlather, at up to 5,000 sites.

    The fitted model itself proposes the partition, one site after another. A Gibbs sampler does
    so for the fit, and a particle filter (sequential Monte Carlo) for the log-likelihood. So,
    unlike `EPA`, this guide has no parameters and nothing to train, and its bound is the
    likelihood itself. A fit's `samples` is the number of sweeps over the sites, for each block
    in each iteration.
    """
