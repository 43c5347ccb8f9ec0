"""Plain numpy twins of the kernels, which share no arithmetic with them.

The twins of the neighbour search and the turning-point scan are public, in `tsfast.reference`.
"""
