from mendwise_service.core.settings import Settings
from tests.support.processes import ROOT


def test_the_manual_names_every_setting():
    manual = (ROOT / "docs" / "operating.md").read_text(encoding="utf-8")
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in manual] == []
