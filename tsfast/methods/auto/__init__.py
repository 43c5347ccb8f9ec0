"""The default method: how Auto prepares a series, its members, and how it blends them."""
