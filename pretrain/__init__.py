"""Makes the weights of Auto's net, from generated series alone."""
