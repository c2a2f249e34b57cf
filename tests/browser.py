"""Debian's chromium, without a screen or a network.

usage: python -m tests.browser REPORT PICTURE WIDTH HEIGHT [SECTION]
"""

import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

from selenium import webdriver

QUIET = ("background-networking", "component-update", "sync", "quic", "gpu", "dev-shm-usage")


def is_installed():
    return all(map(shutil.which, ("chromium", "chromedriver")))


@contextmanager
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("--headless", "--no-first-run", *(f"--disable-{name}" for name in QUIET)):
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as page:
        yield page


def show(page, report, width, height, section=""):
    screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    page.get(f"{Path(report).absolute().as_uri()}#{section}")


if __name__ == "__main__":
    report, picture, width, height, section = [*sys.argv[1:], ""][:5]
    with browser() as opened:
        show(opened, report, int(width), int(height), section)
        opened.save_screenshot(picture)
