"""Writing the kernels' source and the manifest."""
