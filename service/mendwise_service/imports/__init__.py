"""Work orders and asset lists from CSV, workbooks and JSON, and a fleet back out as a file.

The names here need no database or server. A file passes through `files` (bytes to a table), `layout`
(which column means what) and `rows` (devices and events), which read single values with `cells`.
"""

from mendwise_service.imports.account import Reading
from mendwise_service.imports.mapping import ImportMapping, parse_mapping
from mendwise_service.imports.reading import preview_file, preview_files, read_file, read_files

__all__ = [
    "ImportMapping",
    "Reading",
    "parse_mapping",
    "preview_file",
    "preview_files",
    "read_file",
    "read_files",
]
