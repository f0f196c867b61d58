"""A built simulator: its manifest, its kernels and its folder."""
