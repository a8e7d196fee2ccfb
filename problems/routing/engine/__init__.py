"""The kernels that the vehicle routing problems share."""
