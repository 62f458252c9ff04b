"""The kinds of `myodrive analyze`: their registry, and how each gets its input."""
