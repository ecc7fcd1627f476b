"""Graver bases, their norms, and augmentation along them."""
