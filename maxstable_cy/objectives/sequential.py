"""The guide in which the model itself proposes the partition."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sequential:
    """The default guide for Brown-Resnick, extremal-t and Schlather, at any number of sites.

    The fitted model itself proposes the partition, by sequential Monte Carlo: a particle filter
    visits the sites in turn, and each particle carries the events seen so far. So, unlike `EPA`,
    this guide has no parameters and nothing to train. A fit's `samples` is the number of draws
    for each block.
    """
