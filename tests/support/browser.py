"""Headless Chromium, kept off the network."""

import os
import shutil
from contextlib import contextmanager

import pytest

PHONE = {"viewport": {"width": 390, "height": 800}, "is_mobile": True, "has_touch": True}

_OFF_THE_NETWORK = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
_OFF_THE_NETWORK += ["--disable-component-update", "--disable-sync"]


@contextmanager
def chromium():
    sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("no chromium on PATH")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with (
        sync_api.sync_playwright() as playwright,
        playwright.chromium.launch(
            executable_path=program, args=_OFF_THE_NETWORK, chromium_sandbox=not is_root
        ) as browser,
    ):
        yield browser


def open_page(browser, url, **device):
    """The page, and a list that gets its console messages, its errors and any request to another address."""
    page = browser.new_page(**device)
    page.set_default_timeout(120_000)
    faults = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    page.goto(url)
    return page, faults
