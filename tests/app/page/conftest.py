import os
import shutil
from urllib.parse import urlsplit

import pytest

from support.browser import chromium, served

if not os.environ.get("BURSTGEN_BROWSER"):  # `make test-app` sets it.
    collect_ignore_glob = ["test_*.py"]

PATIENCE = 120_000
"""In ms. A first run compiles the solvers."""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE)
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("app") / "work"
    with served(folder / "study.yaml") as (process, address):
        yield process, address, folder


@pytest.fixture
def folder(server):
    """The app's, emptied. Nothing may appear beside it."""
    for path in server[2].iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    yield server[2]
    assert list(server[2].parent.iterdir()) == [server[2]]


@pytest.fixture
def open_tab(browser, server, folder):
    """No tab may fetch from elsewhere, or meet an error in its scripts."""
    context, faults = browser.new_context(viewport={"width": 1360, "height": 860}), []
    context.set_default_timeout(PATIENCE)
    own = ("", urlsplit(server[1]).netloc)
    context.on("request", lambda request: urlsplit(request.url).netloc in own or faults.append(request.url))
    context.on("console", lambda message: message.type != "error" or faults.append(message.text))
    context.on("weberror", lambda error: faults.append(error.error))

    def opened():
        page = context.new_page()
        page.goto(server[1])
        page.wait_for_selector(".body > :not(.waiting)")
        return page

    yield opened
    context.close()
    assert not faults
