"""Every slide of the built book's decks, on a projector. Run it by name, after .dev/book.py."""

import build
import pytest
from browsing import browsing, keep_picture

FAULTS = r"""() => {
  const slide = document.querySelector('.present'), faults = [];
  for (const e of slide.querySelectorAll('h1, h2, p, li, pre, table, img, math')) {
    const box = e.getBoundingClientRect();
    const spills = e.clientWidth && e.scrollWidth > e.clientWidth + 8;
    if (box.bottom > 700 || box.right > 1260 || box.left < 20 || spills)
      faults.push('overflow: ' + e.textContent.slice(0, 50));
  }
  for (const e of slide.querySelectorAll('img')) {
    const scale = Math.min(e.clientWidth / e.naturalWidth, e.clientHeight / e.naturalHeight);
    if (!(scale * e.naturalHeight >= 400 || scale * e.naturalWidth >= 1100)) faults.push('figure: too small');
  }
  const prose = slide.cloneNode(true);
  prose.querySelectorAll('pre, code').forEach(e => e.remove());
  const raw = prose.textContent.match(/.{0,30}(\$|\\[a-z]{2,}|\]\(|\*\*).{0,30}/);
  if (raw) faults.push('untypeset: ' + raw[0]);
  if (/Not yet|begin solution|For the instructor/.test(slide.textContent)) faults.push('private: shown');
  if (slide.querySelector('img') && !slide.querySelector('p')) faults.push('parted: a picture with no text');
  const opening = slide.querySelector('h2 + p')?.firstChild;
  if (opening?.className == 'equation' || opening?.nodeType == Node.TEXT_NODE && /^[a-z]/.test(opening.data))
    faults.push('mid-sentence: ' + opening.textContent.slice(0, 50));
  if (/\bVary\b|\bslider/.test(prose.textContent)) faults.push('slider: there is none');
  if (slide.querySelector('[mathvariant]:not([mathvariant=normal])')) faults.push('style: Chromium drops it');
  return faults;
}"""


@pytest.fixture(scope="module")
def browser():
    with browsing(build.ROOT / "_docs") as opened:
        opened[0].set_viewport_size({"width": 1280, "height": 720})
        yield opened


@pytest.mark.parametrize("lesson", range(1, 8))
def test_every_slide_can_be_projected(browser, lesson):
    page, address, trouble = browser
    trouble.clear()
    page.goto(f"{address}lessons/slides_{lesson}.html")
    faults = []
    for number in range(1, page.locator("section").count() + 1):
        page.locator(f"section:nth-child({number}).present").wait_for()
        faults += [(number, fault) for fault in page.evaluate(FAULTS)]
        keep_picture(page, f"slides-{lesson}-{number:02}")
        page.keyboard.press("ArrowRight")
    assert page.locator("img").count() >= 2 and page.locator("math").count() >= 2
    assert not faults + trouble


@pytest.mark.parametrize(
    ("planted", "expected"),
    [
        ('<p style="height: 900px">$x$ Not yet</p>', {"overflow", "untypeset", "private"}),
        ('<img src="data:,">', {"figure", "parted"}),
        ("<h2>A</h2><p>where it ends. Vary it.</p>", {"mid-sentence", "slider"}),
        ('<p><math><mn mathvariant="bold">1</mn></math></p>', {"style"}),
    ],
)
def test_the_check_finds_planted_faults(browser, planted, expected):
    page, address, _ = browser
    page.goto(f"{address}lessons/slides_1.html")
    page.evaluate("html => document.querySelector('.present').innerHTML = html", planted)
    kinds = {fault.split(":")[0] for fault in page.evaluate(FAULTS)}
    assert kinds == expected
