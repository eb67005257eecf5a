"""The records of each release, in releases/VERSION: its API, its library and a database of each kind."""

import json
import lzma
from dataclasses import dataclass
from pathlib import Path

RELEASES = Path(__file__).parent / "releases"
VERSIONS = sorted(folder.name for folder in RELEASES.iterdir() if folder.is_dir())
DATABASE_KINDS = ("sqlite", "postgresql")


@dataclass(frozen=True)
class Sample:
    sql: str
    """A dump of the database, the job engine's tables included."""
    expected: dict
    """What the release answered, from `contents.fill`."""


def released_openapi(version):
    return json.loads((RELEASES / version / "openapi.json").read_text(encoding="utf-8"))


def load_sample(version, kind):
    return Sample(**json.loads(lzma.decompress(sample_path(version, kind).read_bytes())))


def save_sample(version, kind, sample):
    sample_path(version, kind).write_bytes(lzma.compress(json.dumps(vars(sample), indent=1).encode()))


def sample_path(version, kind):
    return RELEASES / version / f"{kind}.json.xz"
