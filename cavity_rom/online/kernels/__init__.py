"""The compiled time loops, for V trajectories that advance together.

The trajectories share each pass over the tensor, and nothing else: each gets the same bits as it
would alone. A vector's `width` is n, padded with zeros to a multiple of `LANES`. A matrix B is
stored by columns, so `matrix[j, m]` is B_mj. Nothing here allocates memory.
"""
