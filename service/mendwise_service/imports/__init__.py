"""Work orders and asset lists from CSV, workbooks and JSON, and a fleet back out as a file.

The names here need no database or server. A file passes through `files` (bytes to tables), `sheets` (which
tables count), `layout` (which column means what) and `rows` (devices and events), which read single values
with `cells`. `joining` makes one reading of the tables, and `stored` sets it against what a fleet holds.
"""

from mendwise_service.imports.mapping import ImportMapping, parse_mapping
from mendwise_service.imports.reading import preview_file, preview_files, read_file, read_files
from mendwise_service.imports.results import Reading

__all__ = [
    "ImportMapping",
    "Reading",
    "parse_mapping",
    "preview_file",
    "preview_files",
    "read_file",
    "read_files",
]
