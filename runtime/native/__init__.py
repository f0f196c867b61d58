"""What compiled code stands on: numba's options and cache, SIMD values, pointers, maths and random numbers."""
