"""Kernels: the dose rate p that a drone causes at a given distance."""

from noise_cbf_ros.core.kernels.acoustic import NEAREST, AcousticKernel
from noise_cbf_ros.core.kernels.kernel import Kernel
from noise_cbf_ros.core.kernels.parabolic import ParabolicKernel
from noise_cbf_ros.core.kernels.table import TableKernel

__all__ = ["NEAREST", "AcousticKernel", "Kernel", "ParabolicKernel", "TableKernel"]
