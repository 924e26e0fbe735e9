"""Every built page, from disk and with the network blocked."""

import re
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from browsing import CHAPTERS, FAINT_TEXT, PAGES, PATIENCE, SITE
from playwright.sync_api import expect

WINDOW = {"width": 1280, "height": 900}
PHONE = {"width": 360, "height": 740}
PAPER = {"width": 672, "height": 900}  # A4, less the margins
TYPESET = (
    "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
)
UNFOLD = """() => {
    document.querySelectorAll('article details').forEach(d => d.open = true);
    document.querySelectorAll('.toggle-hidden button.toggle-button').forEach(b => b.click());
}"""
OVERFLOWING = """all => all
    .filter(e => e.checkVisibility() && e.scrollWidth > e.clientWidth + 2)
    .map(e => e.textContent.trim().slice(0, 60))"""


@pytest.fixture(scope="module", params=[*PAGES, "genindex", "search"])
def visit(request, browser):
    page = browser.new_page(viewport=WINDOW)
    page.set_default_timeout(PATIENCE)
    seen = SimpleNamespace(
        page=page, path=SITE / f"{request.param}.html", outside=[], failed=[], errors=[]
    )
    seen.is_chapter = request.param in CHAPTERS

    def block(route):
        seen.outside.append(route.request.url)
        route.abort()

    page.route(re.compile("^https?:"), block)
    page.on("requestfailed", lambda failed: seen.failed.append(failed.url))
    page.on("pageerror", lambda error: seen.errors.append(str(error)))
    page.goto(seen.path.as_uri())
    page.evaluate(TYPESET)
    yield seen
    page.close()


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text("utf-8")))


def test_it_stands_alone(visit):
    assert visit.outside == [] and visit.failed == []
    # Jupyter Book declares this name twice on every page, which does no harm.
    assert [error for error in visit.errors if "THEBE_JS_URL" not in error] == []
    sources = visit.page.eval_on_selector_all(
        "img[src]", "all => all.map(image => image.src)"
    )
    images = [
        Path(url2pathname(urlsplit(s).path)) for s in sources if s.startswith("file:")
    ]
    assert sum(path.stat().st_size for path in [visit.path, *images]) < 5e6


def test_all_math_is_typeset(visit):
    page = visit.page
    assert page.locator("article .math:not(:has(mjx-container))").count() == 0
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    prose = page.evaluate(
        """() => {
            const main = document.querySelector('article, .bd-search-container');
            const article = main.cloneNode(true);
            article.querySelectorAll('pre, code, script, style, mjx-container')
                .forEach(e => e.remove());
            return article.textContent;
        }"""
    )
    assert (
        re.findall(
            r".{0,30}(?:\$|\\[a-zA-Z(]|\{(?:doc|ref|eq|cite:p)\}|\{\{).{0,30}", prose
        )
        == []
    )


def test_links_and_images_are_whole(visit):
    for link in visit.page.eval_on_selector_all(
        "a[href]", "all => all.map(a => a.href)"
    ):
        parts = urlsplit(link)
        if parts.scheme == "file":
            target = Path(url2pathname(parts.path))
            assert target.is_file(), link
            assert not parts.fragment or unquote(parts.fragment) in anchors(target), (
                link
            )
    images = visit.page.eval_on_selector_all(
        "article img", "all => all.map(i => [i.naturalWidth, i.alt])"
    )
    for width, alt in images:
        assert width > 0 and " " in alt, (
            alt
        )  # without alt text, Sphinx gives the file name


def test_outputs_are_clean(visit):
    assert visit.page.locator(".cell_output :is(.stderr, .traceback)").count() == 0
    for text in visit.page.locator(".cell_output").all_text_contents():
        assert not re.search(
            r"Traceback|\.py:\d+|VBox\(|Slider\(|<Figure|<matplotlib|Text\(| at 0x",
            text,
        )


def test_the_cells_of_a_table_do_not_touch(visit):
    paddings = visit.page.eval_on_selector_all(
        "article table:not(.indextable) td",  # the index only sets its columns with one
        "all => all.map(e => parseFloat(getComputedStyle(e).paddingLeft))",
    )
    assert min(paddings, default=4) >= 4


def test_sliders_and_animations_change_their_picture(visit):
    players = visit.page.locator(".nls-player:visible").all()
    assert players or not visit.is_chapter
    for player in players:
        control, picture = player.locator("input"), player.locator("img:visible")
        ends = []
        for key in ("Home", "End"):
            control.press(key)
            ends.append(
                (picture.get_attribute("src"), player.locator("output").inner_text())
            )
            assert ends[-1][1] in control.get_attribute("aria-valuetext")
        assert ends[0][0] != ends[1][0] and ends[0][1] != ends[1][1]
        button = player.locator("button")
        button.press("Enter")
        expect(picture).not_to_have_attribute("src", ends[1][0])
        button.press("Enter")
        expect(button).to_have_text("Play")


def test_paper_has_all_the_content_and_no_controls(visit):
    page = visit.page
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size(PAPER)
    try:
        assert page.locator("html").get_attribute("data-theme") == "light"
        assert page.locator("article :is(button, input):visible").count() == 0
        assert page.locator(".cell.tag_check:visible").count() == 0
        unseen = page.eval_on_selector_all(
            "article :is(pre, table, figure):not(.tag_check *, .tag_hide-input details *)",
            "all => all.filter(e => !e.checkVisibility()).map(e => e.textContent)",
        )
        assert unseen == []
        boxes = "article :is(pre, div.math, div.math mjx-container, div:has(> table))"
        assert page.eval_on_selector_all(boxes, OVERFLOWING) == []
    finally:
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        page.emulate_media(media="screen")
        page.set_viewport_size(WINDOW)
    assert page.locator("html").get_attribute("data-theme") == "dark"


def test_the_number_of_each_equation_is_in_sight(visit):
    assert visit.page.locator("mjx-labels").count() == 0  # these scroll with a formula
    assert visit.page.eval_on_selector_all("article div.math", OVERFLOWING) == []


def test_a_solution_starts_closed_and_one_click_shows_it_all(visit):
    solutions = visit.page.locator("div.nls-solution")
    assert solutions.count() or not visit.is_chapter
    parts = solutions.locator("p:not(.admonition-title), .cell_input, .cell_output")
    shown = (
        "all => all.filter(e => e.checkVisibility({visibilityProperty: true})).length"
    )
    assert parts.evaluate_all(shown) == 0
    outside = visit.page.locator(".cell.tag_solution:not(.nls-solution *)")
    assert outside.count() == 0
    solutions.locator("> .admonition-title").evaluate_all(
        "all => all.forEach(title => title.click())"
    )
    assert parts.evaluate_all(shown) == parts.count()


def test_no_code_is_cut_off(visit):
    visit.page.evaluate(UNFOLD)
    assert visit.page.eval_on_selector_all("article pre", OVERFLOWING) == []


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_text_stands_out_from_its_ground(visit, theme):
    visit.page.evaluate(UNFOLD)
    visit.page.add_style_tag(content="* { transition: none !important }")
    visit.page.evaluate(f"document.documentElement.dataset.theme = '{theme}'")
    assert visit.page.locator("#main-content").evaluate(FAINT_TEXT, 4) == []
    inks = visit.page.eval_on_selector_all(
        "article pre", "all => all.map(e => getComputedStyle(e).color.match(/\\d+/)[0])"
    )
    assert all((int(red) > 128) == (theme == "dark") for red in inks)  # no white box


def test_a_phone_shows_everything_or_says_that_it_scrolls(visit):
    page = visit.page
    page.evaluate(UNFOLD)
    page.set_viewport_size(PHONE)
    page.wait_for_function("document.documentElement.scrollWidth <= 360")
    # The theme clips the page, so look for what is cut off with no way or no cue to it.
    # A line of code may fill its 10 px of padding, where it can still be read.
    cut_off = page.eval_on_selector_all(
        "article :is(p, table, img, pre, mjx-math)",
        """async all => {
            for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame);
            return all
                .filter(e => e.getBoundingClientRect().right > 362
                    || e.matches('pre') && e.scrollWidth > e.clientWidth + 12)
                .filter(e => !e.closest('[data-more]'))
                .map(e => e.tagName + ' ' + e.parentElement.textContent.slice(0, 60));
        }""",
    )
    assert cut_off == []
    needless = page.eval_on_selector_all(
        "article span.math[data-more] mjx-math",
        "all => all.filter(e => e.offsetWidth < 200).length",
    )
    assert needless == 0
    squeezed = page.eval_on_selector_all(
        "article table:has(thead):not(:has([colspan])) td",
        """all => all.filter(e => e.innerText.split(' ').length > 12 && e.offsetWidth < 250)
            .map(e => e.innerText)""",
    )
    assert squeezed == []
    broken = page.eval_on_selector_all(
        "article td > p",
        """all => all.filter(e => /^[\\d.]+e-\\d+$/.test(e.textContent)).filter(e => {
            const range = new Range();
            range.selectNodeContents(e);
            return range.getClientRects().length > 1;
        }).map(e => e.textContent)""",
    )
    assert broken == []
    assert page.locator(".nls-heading + p:empty").count() == 0
