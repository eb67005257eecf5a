"""Headless Chromium, for tests of the pages."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.common import StaleElementReferenceException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--window-size=1200,900",
)


class Browser(webdriver.Chrome):
    def all(self, selector):
        return self.find_elements(By.CSS_SELECTOR, selector)

    def until(self, condition):
        wait = WebDriverWait(self, 400, 0.1, [StaleElementReferenceException])
        return wait.until(lambda _: condition())

    def one(self, selector):
        """The first match, once there is one and no form is waiting for the server."""
        return self.until(lambda: not self.all("[aria-busy]") and self.all(selector))[0]

    def choose(self, selector, text):
        Select(self.one(selector)).select_by_visible_text(text)

    def complaints(self):
        """Errors of scripts, and whatever the content security policy had to block."""
        return [entry["message"] for entry in self.get_log("browser") if entry["source"] != "network"]


@contextmanager
def running_browser(folder):
    chromium, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not (chromium and driver):
        pytest.skip("chromium and chromedriver are not on PATH.")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses to run as root.
    for flag in (*_FLAGS, f"--user-data-dir={folder}/profile", *["--no-sandbox"] * is_root):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with Browser(options, webdriver.ChromeService(driver)) as browser:
        yield browser
