"""A browser with no network, for the checks of the book, the slides and the report."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import sync_playwright


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def browsing(folder):
    """A page, the site's address, and a list of what failed to load or tried to leave the site."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address, trouble = f"http://127.0.0.1:{server.server_port}/", []
    with sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline).new_page()
        page.on(
            "request",
            lambda r: r.url.startswith((address, "data:", "blob:")) or trouble.append(f"outside: {r.url}"),
        )
        page.on(
            "response",
            lambda r: r.status < 400 or r.url.endswith("favicon.ico") or trouble.append(f"missing: {r.url}"),
        )
        page.on("pageerror", lambda error: trouble.append(f"script: {error}"))
        yield page, address, trouble
    server.shutdown()


def keep_picture(page, name, **options):
    if folder := os.environ.get("FESF_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name.replace('/', '-')}.png", **options)
