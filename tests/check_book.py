"""The built book, in a browser with no network. Run it by name, after .dev/book.py."""

import os
import shutil
import threading
from functools import cache, partial
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import build
import pytest
from playwright.sync_api import sync_playwright

SITE = build.ROOT / "_docs"
PAGES = [path.relative_to(build.ROOT / "nbs").with_suffix(".html").as_posix() for path in build.notebooks()]
DECKS = [f"lessons/slides_{k}.html" for k in range(1, 8)]

FAULTS = r"""() => {
  const main = document.querySelector('main, .slides'), faults = [], short = e => e.textContent.slice(0, 70);
  for (const e of main.querySelectorAll('.math'))
    if (!e.querySelector('.katex') || e.querySelector('.katex-error, [style*="204, 0, 0"]'))
      faults.push('maths: ' + short(e));
  for (const e of main.querySelectorAll('img[src]')) if (!e.naturalWidth) faults.push('figure: ' + e.src);
  for (const e of main.querySelectorAll('.cell-output-error, .cell-output-stderr'))
    faults.push('error: ' + short(e));
  if (main.textContent.includes('Traceback (most recent')) faults.push('traceback');
  const prose = main.cloneNode(true);
  prose.querySelectorAll('.math, pre, code, style, script, .cell-output').forEach(e => e.remove());
  const raw = prose.textContent.match(/.{0,30}(\$|\\[a-z]{2,}|\]\(|:::|slide-level).{0,30}/);
  return raw ? [...faults, 'unrendered: ' + raw[0]] : faults;
}"""

# Something is cut off if it passes the window's edge and nothing around it scrolls.
CUT_OFF = """() => {
  const scrolls = e => e && e.tagName != 'MAIN' && (/auto|scroll/.test(getComputedStyle(e).overflowX)
      && e.getBoundingClientRect().right <= innerWidth + 1 || scrolls(e.parentElement));
  return [...document.querySelectorAll('main :is(pre, code, table, img, .katex-html > .base)')]
      .filter(e => e.getBoundingClientRect().right > innerWidth + 1 && !scrolls(e))
      .map(e => 'cut off: ' + e.textContent.slice(0, 70));
}"""
WIDE_MATHS = """() => [...document.querySelectorAll('.katex-display')]
    .filter(e => e.scrollWidth > e.clientWidth + 3).map(e => 'too wide: ' + e.textContent.slice(0, 70))"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def browser():
    """A page, the site's address, and a list of what failed to load or tried to leave the site."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE))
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


@pytest.mark.parametrize("name", PAGES + DECKS)
def test_page_renders(browser, name):
    page, address, trouble = browser
    trouble.clear()
    page.set_viewport_size({"width": 1400, "height": 1000})
    page.goto(address + name)
    page.evaluate("document.querySelectorAll('details').forEach(e => e.open = true); document.fonts.ready")
    faults = page.evaluate(FAULTS) + (page.evaluate(WIDE_MATHS) if name in PAGES else [])
    for width in (1400, 390) if name in PAGES else ():
        page.set_viewport_size({"width": width, "height": 1000})
        faults += page.evaluate(CUT_OFF)
        if folder := os.environ.get("FESF_SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{name.replace('/', '-')}-{width}.png", full_page=True)
    assert not faults + trouble


def test_the_checks_find_planted_faults(browser):
    page, address, _ = browser
    page.goto(address + "index.html")
    planted = '<span class="math">x</span><img src="data:,"><p>$x$</p><img style="min-width: 3000px">'
    page.evaluate("html => document.querySelector('main').insertAdjacentHTML('beforeend', html)", planted)
    kinds = {fault.split(":")[0] for fault in page.evaluate(FAULTS) + page.evaluate(CUT_OFF)}
    assert kinds == {"maths", "figure", "unrendered", "cut off"}


def test_search_finds_a_page(browser):
    page, address, _ = browser
    page.set_viewport_size({"width": 1400, "height": 1000})
    page.goto(address + "index.html")
    page.locator("#quarto-search input").press_sequentially("wrong skew")
    page.locator(".aa-Panel a[href*='boundaries.html']").first.wait_for(timeout=20_000)


@cache
def targets_and_links(path):
    targets, links = set(), []

    class Reader(HTMLParser):
        def handle_starttag(self, _, attributes):
            found = dict(attributes)
            targets.add(found.get("id"))
            links.extend(found[key] for key in ("href", "src", "data-src") if found.get(key))

    Reader().feed(path.read_text("utf-8"))
    return targets, links


def test_every_link_and_figure_exists():
    broken = set()
    for path in (SITE / name for name in PAGES + DECKS):
        for link in map(urlsplit, targets_and_links(path)[1]):
            if not link.scheme and not link.netloc:
                target = (path.parent / unquote(link.path)).resolve() if link.path else path
                target = target / "index.html" if target.is_dir() else target
                if (
                    not target.exists()
                    or target.suffix == ".ipynb"
                    or (
                        link.fragment
                        and path.name[:6] != "slides"
                        and unquote(link.fragment) not in targets_and_links(target)[0]
                    )
                ):
                    broken.add((path.name, link.geturl()))
    assert not broken
