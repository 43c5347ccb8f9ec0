"""Private: array functions over the C kernels. They validate, split work over threads, and stop."""
