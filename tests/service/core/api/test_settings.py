from pathlib import Path

from mendwise_service.core.settings import Settings


def test_the_manual_names_every_setting():
    manual = (Path(__file__).parents[4] / "docs" / "operating.md").read_text(encoding="utf-8")
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in manual] == []
