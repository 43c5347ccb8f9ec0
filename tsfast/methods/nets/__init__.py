"""The method of `NeuralNet`: small nets trained by backpropagation on windows of a series."""
