"""Numba kernels: how they are declared, where they are cached, and how they are first compiled."""
