"""The default model, which combines others."""
