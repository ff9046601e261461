"""The models, one a file, and the algorithms that evaluate and simulate them."""
