"""Draw the manual's pictures from the example files. Run `python -m examples.make_pictures`."""

import base64
import tempfile
from pathlib import Path

from tests.support.browser import running_browser
from tests.support.processes import ROOT, Deployment

WIDTH = 1100


def save(browser, name, down_to):
    height = browser.execute_script("return arguments[0].getBoundingClientRect().bottom + scrollY", down_to)
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": round(height) + 16, "scale": 1}
    picture = browser.execute_cdp_cmd("Page.captureScreenshot", {"captureBeyondViewport": True, "clip": clip})
    (ROOT / "docs" / name).write_bytes(base64.b64decode(picture["data"]))


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        running_browser(Path(folder)) as browser,
        Deployment(f"sqlite:///{folder}/pictures.db", Path(folder)) as deployment,
    ):
        deployment.start_api().ready()
        address = f"http://127.0.0.1:{deployment.port}"
        window = {"width": WIDTH, "height": 2000, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", window)

        browser.get(address)
        browser.one("[action='/example-site'] button").click()
        save(browser, "review.png", browser.one("#tasks"))

        browser.get(f"{address}/upload")
        browser.one("#file").send_keys(str(ROOT / "examples" / "work-orders.csv"))
        browser.one("#make-report:enabled").click()
        save(browser, "report.png", browser.one("#evidence"))


if __name__ == "__main__":
    main()
