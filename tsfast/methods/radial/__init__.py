"""A radial-basis net on a window whose older values count for less."""
