"""The Mendwise service: HTTP routes, storage, jobs, imports, pages and the command line."""

from importlib.metadata import version

VERSION = version("mendwise")
