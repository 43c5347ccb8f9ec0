"""Checks of arguments, and the plain records that kernels and their twins share."""
