"""The home page: a study's participants and sessions, in a browser.

It works in the study's folder, and keeps nothing that is not in a plain file there.
"""
