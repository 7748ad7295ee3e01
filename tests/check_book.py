"""The built book, in a browser with no network. Run it by name, after .dev/book.py."""

import re
from functools import cache
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import build
import pytest
from browsing import browsing, keep_picture
from playwright.sync_api import expect

SITE = build.ROOT / "_docs"
PAGES = [path.relative_to(build.ROOT / "nbs").with_suffix(".html").as_posix() for path in build.notebooks()]
DECKS = [f"lessons/slides_{k}.html" for k in range(1, 8)]

FAULTS = r"""() => {
  const main = document.querySelector('main'), faults = [], short = e => e.textContent.slice(0, 70);
  for (const e of main.querySelectorAll('.math'))
    if (!e.querySelector('.katex') || e.querySelector('.katex-error, [style*="204, 0, 0"]'))
      faults.push('maths: ' + short(e));
  for (const e of main.querySelectorAll('img[src]')) if (!e.naturalWidth) faults.push('figure: ' + e.src);
  for (const e of main.querySelectorAll('.cell-output-error, .cell-output-stderr'))
    faults.push('error: ' + short(e));
  if (main.textContent.includes('Traceback (most recent')) faults.push('traceback');
  const prose = main.cloneNode(true);
  prose.querySelectorAll('.math, pre, code, style, script, .cell-output').forEach(e => e.remove());
  const raw = prose.textContent.match(/.{0,30}(\$|\\[a-z]{2,}|\]\(|:::).{0,30}/);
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
EVERY_SCROLLER_SAYS_SO = """() => {
  const wide = [...document.querySelectorAll('main *')]
      .filter(e => /auto|scroll/.test(getComputedStyle(e).overflowX) && e.scrollWidth > e.clientWidth + 3);
  return wide.length && wide.every(e => getComputedStyle(e, '::before').content.includes('Scroll'));
}"""


ON_A_PHONE = """() => {
  const faults = [], all = selector => [...document.querySelectorAll(selector)];
  if (document.documentElement.scrollWidth > innerWidth) faults.push('sideways: the page scrolls');
  for (const e of all('main .katex-html > .tag')) {
    e.scrollIntoView({block: 'center', behavior: 'instant'});
    e.closest('.katex-display').scrollLeft = 0;
    const box = e.getBoundingClientRect(), formula = e.closest('.katex-display').getBoundingClientRect();
    if (box.right > innerWidth || box.left < formula.right - 1) faults.push('number: ' + e.textContent);
  }
  for (const e of all('main td a:not(:has(*)), main td a code'))
    for (const word of e.textContent.matchAll(/\\w+/g)) {
      const range = new Range();
      range.setStart(e.firstChild, word.index);
      range.setEnd(e.firstChild, word.index + word[0].length);
      if (range.getClientRects().length > 1) faults.push('broken: ' + word[0]);
    }
  for (const e of all('main .prose, main pre.sourceCode'))
    if (e.scrollWidth > e.clientWidth + 1) faults.push('unwrapped: ' + e.textContent.slice(0, 70));
  return faults;
}"""
LAYOUT = r"""() => {
  const main = document.querySelector('main').cloneNode(true), faults = [];
  const folds = [...main.querySelectorAll('summary')].filter(e => e.textContent == 'Imports');
  if (folds.some(e => e.parentNode.nextElementSibling)) faults.push('imports: before the end');
  main.querySelectorAll('a, .math, pre, code, style, script, .cell-output').forEach(e => e.remove());
  const number = main.textContent.match(/.{0,30}\s\(\d{1,2}\).{0,30}/);
  return number ? [...faults, 'unlinked: ' + number[0]] : faults;
}"""


@pytest.fixture(scope="module")
def browser():
    with browsing(SITE) as opened:
        yield opened


@pytest.mark.parametrize("name", PAGES)
def test_page_renders(browser, name):
    page, address, trouble = browser
    trouble.clear()
    page.set_viewport_size({"width": 1400, "height": 1000})
    page.goto(address + name)
    page.evaluate("document.querySelectorAll('details').forEach(e => e.open = true); document.fonts.ready")
    faults = page.evaluate(FAULTS) + page.evaluate(WIDE_MATHS) + page.evaluate(LAYOUT)
    for width in (1400, 390):
        page.set_viewport_size({"width": width, "height": 1000})
        faults += page.evaluate(CUT_OFF)
        keep_picture(page, f"{name}-{width}", full_page=True)
    assert not faults + page.evaluate(ON_A_PHONE) + trouble


def test_the_checks_find_planted_faults(browser):
    page, address, _ = browser
    page.goto(address + "index.html")
    planted = '<span class="math">x</span><img src="data:,"><p>$x$</p><img style="min-width: 3000px">'
    planted += "<details><summary>Imports</summary></details><p>By (7).</p>"
    page.evaluate("html => document.querySelector('main').insertAdjacentHTML('beforeend', html)", planted)
    faults = [fault for check in (FAULTS, CUT_OFF, LAYOUT, ON_A_PHONE) for fault in page.evaluate(check)]
    kinds = {fault.split(":")[0] for fault in faults}
    assert kinds == {"maths", "figure", "unrendered", "cut off", "imports", "unlinked", "sideways"}


def test_search_finds_a_page(browser):
    page, address, _ = browser
    page.set_viewport_size({"width": 1400, "height": 1000})
    page.goto(address + "index.html")
    page.locator("#quarto-search input").press_sequentially("wrong skew")
    page.locator(".aa-Panel a[href*='boundaries.html']").first.wait_for(timeout=20_000)


@pytest.mark.parametrize(
    ("query", "entry"),
    [
        ("marginal effects", "Result-marginal_effects"),
        ("margins", "Result-marginal_effects"),
        ("bootstrap", "bootstrap"),
        ("sf.WithinMLE", "WithinMLE"),
    ],
)
def test_search_leads_to_an_entry_first(browser, query, entry):
    page, address, _ = browser
    page.set_viewport_size({"width": 1400, "height": 1000})
    page.goto(address + "index.html")
    page.locator("#quarto-search input").fill(query)
    first = page.locator(".aa-Panel a[href]").first
    expect(first).to_have_attribute("href", re.compile(rf"entries/\w+.html.*#{entry}$"), timeout=20_000)


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("cost efficiency", "guide/"),
        ("bootstrap standard errors", "hypotheses/bootstrap"),
        ("Wang and Ho", "papers/wang_ho/derivation"),
        ("Chen, Schmidt", "papers/chen_schmidt_wang/derivation"),
        ("Belotti Ilardi", "papers/belotti_ilardi/(simulated|pairwise).html"),
        ("Emvalomatis", r"papers/emvalomatis_\d+/(derivation|gibbs)"),
    ],
)
def test_search_takes_words_in_any_order_and_leads_authors_to_their_chapter(browser, query, wanted):
    page, address, _ = browser
    page.set_viewport_size({"width": 1400, "height": 1000})
    page.goto(address + "index.html")
    page.locator("#quarto-search input").fill(query)
    expect(page.locator(".aa-Panel a[href]").first).to_have_attribute(
        "href", re.compile(wanted), timeout=20_000
    )


@pytest.mark.parametrize("name", ["papers/wang_ho/replication", "papers/emvalomatis_2012/gibbs"])
def test_what_scrolls_on_a_phone_says_so(browser, name):
    page, address, _ = browser
    page.set_viewport_size({"width": 390, "height": 1000})
    page.goto(f"{address}{name}.html")
    page.wait_for_function(EVERY_SCROLLER_SAYS_SO)


def test_a_printed_message_wraps(browser):
    page, address, _ = browser
    page.set_viewport_size({"width": 390, "height": 1000})
    page.goto(address + "guide/boundaries.html")
    box = page.locator(".cell-output .prose", has_text="skewed the wrong way").first.bounding_box()
    assert box["x"] + box["width"] <= 390 and box["height"] > 20


def test_the_sidebar_is_the_tree(browser):
    page, address, _ = browser
    page.goto(address + "index.html")
    parts = page.locator(".sidebar-menu-container > ul > li.sidebar-item-section").all_text_contents()
    folders = {path.split("/")[0] for path in PAGES if "/" in path}
    assert {part.split()[0].lower() for part in parts} == folders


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
                    or (link.fragment and unquote(link.fragment) not in targets_and_links(target)[0])
                ):
                    broken.add((path.name, link.geturl()))
    assert not broken
