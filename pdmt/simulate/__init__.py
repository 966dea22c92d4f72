"""Simulated statistics, images and genotypes. Each comes with its truth, to show how a method behaves."""

from pdmt.simulate._gaussian import gaussian
from pdmt.simulate._genotypes import genotypes
from pdmt.simulate._voxels import voxels

__all__ = ["gaussian", "genotypes", "voxels"]
