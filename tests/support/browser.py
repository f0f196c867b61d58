"""Starting `codegen app`, and Chromium on its page."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

_OFFLINE = (
    "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
)


@contextmanager
def served(study):
    """Gives the process, and the address that it printed."""
    command = [sys.executable, "-m", "burstgen.cli", "app", str(study), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    path = os.environ.get("BURSTGEN_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "Install Chromium, or name it in BURSTGEN_CHROMIUM."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", *_OFFLINE.split()])


def go(page, step):
    page.locator("nav").get_by_role("button", name=step).click()


def pick(page, label, text):
    field = page.get_by_role("combobox", name=label, exact=True)
    field.click()
    page.get_by_role("option", name=text).first.click()


def drop(page, path):
    """Through the file dialog, which a click anywhere in the zone must open."""
    with page.expect_file_chooser() as dialog:
        page.locator(".drop").click()
    dialog.value.set_files(path)
