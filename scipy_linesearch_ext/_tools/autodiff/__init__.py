"""Objectives written in JAX or PyTorch, as the callables that `scipy.optimize.minimize` takes."""

from .jax_functions import from_jax
from .torch_functions import from_torch
from .torch_training import train_torch

__all__ = ["from_jax", "from_torch", "train_torch"]
