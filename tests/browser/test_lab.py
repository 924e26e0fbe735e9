"""A real JupyterLab, on loopback, with a copy of the book and some small notebooks."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from textwrap import dedent
from types import SimpleNamespace

import nbformat
import pytest
from browsing import FAINT_TEXT, PATIENCE, ROOT, tidying
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from playwright.sync_api import expect

PANEL = "window.jupyterapp?.shell.currentWidget"
KERNEL = f"{PANEL}?.sessionContext?.session?.kernel"
ERRORS = "[data-mime-type='application/vnd.jupyter.stderr']"  # tracebacks too
LESSON = [
    "# A lesson\n\nSee [](#far-away) and [the notes](#last-note).",
    """
    import matplotlib.pyplot as plt
    from nlstools.book import checking, folded, listing, quoted, slider
    dt = 0.01
    """,
    """
    with checking():
        assert quoted(1 / dt, "100")
    """,
    'listing("fitted_slope")',
    """
    power = 2
    def draw(n):
        height = 1 / (3 - n) ** power
        return plt.figure(figsize=(2, 1)).suptitle(height).figure
    slider(draw, [0, 1, 2, 3], name="n", caption="A fraction.")
    """,
    "power = 'a later use of the name'",
    "## Exercises\n\n<blockquote>\n\n**Exercise.** How many steps?\n\n</blockquote>\n\n"
    "<details>\n<summary>Solution</summary>\n\nA secret hundred.\n\n</details>",
    """
    with folded():
        print("secret", round(1 / dt))
        assert dt == 0.01
    """,
    "print('The', 'end')",
]
FAR = [
    "# Far",
    *["## Filler" + "\n\nWords." * 40] * 8,
    "<!-- #far-away -->\n## Arrival",
]
LONG_RUN = [
    "# A long run",
    """
    import nlstools as nls
    problem = nls.bound_state(2, nls.FourierGrid(-24, 24, 768))
    """,
    "long = nls.solve(problem, (0, 500), 'S2', dt=1e-3, progress=True)",
    "long.plot()",
    "print('Kept a part:', 0 < nls.interrupted().t[-1] < 500)",
]


def write(path, sources):
    """A notebook in the book's form. A source that begins with # or < is prose."""
    cells = [
        new_markdown_cell(s) if s[0] in "#<" else new_code_cell(dedent(s).strip())
        for s in sources
    ]
    nbformat.write(new_notebook(cells=cells), path)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("lab")
    files = home / "files"
    shutil.copytree(ROOT / "book", files / "book")
    small = {"01-lesson": LESSON, "02-far": FAR, "03-long-run": LONG_RUN}
    for name, sources in small.items():
        write(files / f"{name}.ipynb", sources)
    notes = "\n\n".join(FAR).replace("far-away", "last-note")
    (files / "notes.md").write_text(notes, "utf-8")
    assert tidying.main(sorted(files.glob("*.*"))) == []

    options = {
        "ip": "127.0.0.1",
        "IdentityProvider.token": secrets.token_hex(),
        "LabApp.expose_app_in_browser": True,
        "LabApp.news_url": "None",
        "LabApp.extension_manager": "readonly",
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    }
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--port=0", *(f"--{name}={value}" for name, value in options.items())]
    folders = ["JUPYTER_CONFIG", "JUPYTER_DATA", "JUPYTER_RUNTIME", "IPYTHON"]
    folders += ["JUPYTERLAB_WORKSPACES", "JUPYTERLAB_SETTINGS"]
    environment = os.environ | {f"{name}_DIR": str(home / name) for name in folders}
    process = subprocess.Popen(command, cwd=files, env=environment)
    try:
        record = home / "JUPYTER_RUNTIME" / f"jpserver-{process.pid}.json"
        deadline = time.monotonic() + 120
        while not (record.exists() and record.read_text().endswith("}")):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        yield SimpleNamespace(home=home, files=files, **json.loads(record.read_text()))
    finally:
        process.terminate()
        process.wait(60)


class Lab:
    """One window of JupyterLab."""

    def __init__(self, page, server, myst):
        self.page, self.server, self.myst = page, server, myst
        settings = server.home / "JUPYTER_CONFIG" / "labconfig" / "page_config.json"
        settings.parent.mkdir(parents=True, exist_ok=True)
        disabled = {"disabledExtensions": {"jupyterlab-myst": not myst}}
        settings.write_text(json.dumps(disabled))
        page.set_default_timeout(PATIENCE)
        page.route(
            re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort()
        )
        page.goto(f"{server.url}lab?reset&token={server.token}")
        page.wait_for_function("window.jupyterapp?.restored.then(() => true)")
        self.notebook = page.locator(".jp-NotebookPanel:visible .jp-Notebook")

    def do(self, command, **arguments):
        script = "async ([c, a]) => { await window.jupyterapp.commands.execute(c, a) }"
        self.page.evaluate(script, [command, arguments])

    def open(self, name):
        self.do("docmanager:open", path=name)
        self.wait_for(name)
        self.page.wait_for_function(f"{KERNEL}?.status === 'idle'")

    def wait_for(self, name):
        self.page.wait_for_function(f"{PANEL}?.context?.path === {json.dumps(name)}")

    def run_all(self):
        self.do("notebook:run-all-cells")

    def start(self, place):
        self.page.evaluate(
            f"""() => {{
                ({PANEL}).content.activeCellIndex = {place};
                window.jupyterapp.commands.execute('notebook:run-cell');
            }}"""
        )

    def replace(self, old, new):
        self.page.evaluate(
            f"""([old, fresh]) => {{
                for (const {{sharedModel: cell}} of {PANEL}.model.cells)
                    cell.source = cell.source.replace(old, fresh);
            }}""",
            [old, new],
        )

    def close(self):
        """Stop every kernel, and close every notebook unsaved."""
        self.page.evaluate(
            """async () => {
                const {shell, serviceManager: {sessions}} = window.jupyterapp;
                await sessions.shutdownAll();
                for (const panel of [...shell.widgets()]) panel.context && panel.dispose();
            }"""
        )

    def text(self):
        return self.notebook.inner_text()


@pytest.fixture(scope="module", params=[False, True], ids=["plain", "myst"])
def window(request, browser, server):
    with browser.new_page(viewport={"width": 1280, "height": 900}) as page:
        yield Lab(page, server, myst=request.param)


@pytest.fixture
def lab(window):
    # JupyterLab draws only the cells in view, so the window is made to hold them all.
    window.page.set_viewport_size({"width": 1280, "height": 2400})
    yield window
    window.close()


@pytest.fixture
def lesson(lab):
    lab.open("01-lesson.ipynb")
    return lab


def test_a_chapter_reads_as_its_page_does(lab):
    name = "book/04-imex.ipynb"
    cells = nbformat.read(ROOT / name, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    captions = re.findall(r"^\*\*(Figure [\d.]+)\*\*", prose, re.MULTILINE)
    lab.page.set_viewport_size({"width": 1280, "height": 30000})
    lab.open(name)
    folds = lab.notebook.locator(".jp-MarkdownCell details")
    expect(folds).to_have_count(prose.count("<details>"))
    assert (lab.notebook.locator(".myst").count() > 0) == lab.myst
    if not lab.myst:  # what the code shows does not depend on the extension
        lab.run_all()
        expect(lab.notebook.locator("img.nls-frame").first).to_be_visible()
        pictures = lab.notebook.locator(".jp-RenderedImage img")
        assert pictures.count() >= len(captions)
        assert lab.notebook.locator(f"{ERRORS}, .nls-note").count() == 0
        assert lab.notebook.locator("details[open]").count() == 0
    text = lab.text()
    assert captions and all(caption in text for caption in captions)
    raw = re.compile(r"<!--|<details|\*\*|\]\(\S*[.#]|\$|\\[a-zA-Z]|\{\w+\}|:::")
    only_prose = ".jp-CodeCell, code, .katex-mathml { display: none }"
    style = lab.page.add_style_tag(content=only_prose)
    try:
        folds.evaluate_all("all => all.forEach(fold => fold.open = true)")
        expect(lab.notebook).not_to_contain_text(raw, use_inner_text=True)
    finally:
        style.evaluate("style => style.remove()")

    target = re.search(r"\[Chapter \d+\]\((\S+?\.ipynb)\)", prose)
    words = target[0][1:].split("]")[0]
    lab.notebook.get_by_role("link", name=words, exact=True).first.click()
    lab.wait_for(f"book/{target[1]}")


def test_a_link_leads_to_its_place_in_another_chapter(lesson):
    lesson.notebook.get_by_role("link", name="Chapter 2").click()
    lesson.wait_for("02-far.ipynb")
    expect(lesson.notebook.get_by_role("heading", name="Arrival")).to_be_in_viewport()


# The Markdown viewer of jupyterlab-myst opens the page, but does not scroll.
@pytest.mark.parametrize("window", [False], ids=["plain"], indirect=True)
def test_a_link_leads_to_its_section_in_a_markdown_page(lesson):
    lesson.notebook.get_by_role("link", name="the notes").click()
    lesson.wait_for("notes.md")
    viewer = lesson.page.locator(".jp-MarkdownViewer:visible")
    expect(viewer.get_by_role("heading", name="Arrival")).to_be_in_viewport()


def test_no_answer_shows_until_it_is_asked_for(lesson):
    expect(lesson.notebook.get_by_text("How many steps?").last).to_be_visible()
    expect(lesson.notebook).not_to_contain_text("</summary>", use_inner_text=True)
    assert "secret" not in lesson.text()
    lesson.run_all()
    expect(lesson.notebook).to_contain_text("The end")
    assert "secret" not in lesson.text()
    assert lesson.notebook.locator(f"{ERRORS}, .nls-note").count() == 0
    for fold in lesson.notebook.locator("summary").all():
        fold.click()
    expect(lesson.notebook).to_contain_text("A secret hundred.", use_inner_text=True)
    expect(lesson.notebook).to_contain_text("secret 100", use_inner_text=True)


@pytest.mark.parametrize("window", [False], ids=["plain"], indirect=True)
class TestRunning:
    def test_a_changed_parameter_reaches_the_end_with_a_note(self, lesson):
        lesson.replace("dt = 0.01", "dt = 0.005")
        lesson.run_all()
        expect(lesson.notebook).to_contain_text("The end")
        expect(lesson.notebook.locator(".nls-note:visible")).to_contain_text("original")
        assert lesson.notebook.locator(ERRORS).count() == 0
        assert "secret" not in lesson.text()

    def test_a_slider_redraws_or_shows_its_error(self, lesson):
        lesson.run_all()
        picture = lesson.notebook.locator("img.nls-frame")
        handle = lesson.notebook.locator(".noUi-handle")
        before = picture.get_attribute("src")
        handle.press("ArrowRight")
        expect(picture).not_to_have_attribute("src", before)
        lesson.notebook.locator(".widget-dropdown select").select_option(label="3")
        expect(lesson.notebook.get_by_role("alert")).to_contain_text("ZeroDivision")
        assert picture.count() == 0
        handle.press("ArrowLeft")
        expect(picture).to_have_attribute("alt", re.compile("n = 2"))

    def test_outputs_are_readable_in_the_dark(self, lesson):
        lesson.run_all()
        lesson.do("apputils:change-theme", theme="JupyterLab Dark")
        expect(lesson.page.locator("body")).to_have_attribute(
            "data-jp-theme-light", "false"
        )
        for output in (".jp-OutputArea .jp-RenderedMarkdown", ".nls-live"):
            assert lesson.notebook.locator(output).evaluate(FAINT_TEXT, 4) == []

    def test_a_reopened_notebook_has_a_picture_and_a_hint(self, lab):
        shutil.copy(
            lab.server.files / "01-lesson.ipynb", lab.server.files / "kept.ipynb"
        )
        lab.open("kept.ipynb")
        lab.run_all()
        expect(lab.notebook.locator(".noUi-handle")).to_be_visible()
        lab.page.evaluate(f"{PANEL}.context.save()")
        lab.close()
        lab.open("kept.ipynb")
        expect(lab.notebook).to_contain_text("model not found")  # there, but unseen
        expect(lab.notebook.locator("img.nls-frame")).to_be_visible()
        text = lab.text()
        assert "Run All" in text
        assert "model not found" not in text and "secret" not in text

    def test_an_interrupted_run_keeps_what_it_had(self, lab):
        lab.open("03-long-run.ipynb")
        for place in (2, 3):
            lab.start(place)
        expect(lab.notebook).to_contain_text(re.compile(r"\d to go"))
        assert lab.notebook.locator(".jupyter-widgets").count() == 0  # it can be saved
        lab.do("notebook:interrupt-kernel")
        expect(lab.notebook).to_contain_text("is kept: sol = nls.interrupted()")
        lab.page.wait_for_function(f"{KERNEL}.status === 'idle'")
        lab.start(4)
        expect(lab.notebook).to_contain_text("NameError")
        lab.start(5)
        expect(lab.notebook).to_contain_text("Kept a part: True")
