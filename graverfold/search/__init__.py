"""The decisions that drive the kernels."""
