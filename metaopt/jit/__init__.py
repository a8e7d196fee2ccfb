"""numba's internals, the compile cache and `Data`: the only place with pointers."""
