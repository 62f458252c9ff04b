"""The myodrive command."""
