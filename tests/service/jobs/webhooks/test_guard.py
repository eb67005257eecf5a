"""The guard as a pure function: nothing here is ever sent."""

import pytest
from pydantic import ValidationError

from mendwise_service.core.hosts import refusal
from mendwise_service.core.settings import Settings

ALLOWED = ["cmms.example", "Erp.example:8443", "web.example:443", "[2001:db8::1]", "bücher.example"]


@pytest.mark.parametrize(
    "url",
    [
        "https://cmms.example/hook?token=1",
        "HTTP://CMMS.example:9000",
        "https://erp.example:8443/",
        "https://web.example/",
        "http://[2001:db8::1]:81/",
        "https://xn--bcher-kva.example/",
    ],
)
def test_an_allowed_host_passes(url):
    assert refusal(url, ALLOWED) is None
    assert "MENDWISE_WEBHOOK_HOSTS" in refusal(url, [])


@pytest.mark.parametrize(
    "url",
    [
        "https://other.example/",
        "https://cmms.example.other.example/",
        "https://sub.cmms.example/",
        "https://notcmms.example/",
        "https://cmms.example@other.example/",
        "https://other.example\\@cmms.example/",
        "https://other.example#@cmms.example/",
        "https://other.example/cmms.example",
        "https://user:word@cmms.example/",
        "https://erp.example/",
        "http://web.example/",
        "https://cmms.example:0/",
        "https://cmms.example:99999/",
        "https://cmms.example\r\nHost: other.example/",
        "ftp://cmms.example/",
        "//cmms.example/",
        "cmms.example",
        "https://xn--/",
        "",
    ],
)
def test_anything_else_is_refused(url):
    assert refusal(url, ALLOWED)


def test_the_setting_is_a_list_of_hosts_and_empty_by_default(monkeypatch):
    assert Settings().webhook_hosts == ()
    monkeypatch.setenv("MENDWISE_WEBHOOK_HOSTS", "a.example, b.example:81")
    assert Settings().webhook_hosts == ("a.example", "b.example:81")
    for mistake in ("https://a.example", "*.example", "a.example:x"):
        monkeypatch.setenv("MENDWISE_WEBHOOK_HOSTS", mistake)
        with pytest.raises(ValidationError, match="not a host"):
            Settings()
