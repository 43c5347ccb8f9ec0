"""Private: one file for each model. Import the models from `tsfast`."""
