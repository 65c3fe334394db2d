import doctest
import re
import shlex
from pathlib import Path

import pytest

import swap_agents as sa
from swap_agents.command_line.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# The examples of each released manual must go on running.
SAMPLES = sorted((ROOT / "tests" / "samples").glob("manual_*.md"))
EXAMPLES = [*PAGES, *SAMPLES]
FOLDERS = ("swap_agents", "adapters", "envs", "scripts", "tests")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def all_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def blocks(page, language):
    """Of a sample, only those that neither today's manual nor an earlier sample runs."""
    earlier = EXAMPLES[: EXAMPLES.index(page)] if page in SAMPLES else []
    found = [all_blocks(each, language) for each in earlier]
    run = {block for each in found for block in (*each, "".join(each))}
    return [block for block in all_blocks(page, language) if block not in run]


def run_session(text, name):
    session = doctest.DocTestParser().get_doctest(text, {"sa": sa}, name, None, 0)
    return doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(session)


def commands(page):
    lines = (shlex.split(line, comments=True) for line in "".join(blocks(page, "sh")).splitlines())
    ours = [words[1:] for words in lines if words[0] in ("swap-agents", "scripts/run")]
    return [words for words in ours if not words[0].endswith(".py")]


@pytest.mark.parametrize(
    "page", [page for page in EXAMPLES if blocks(page, "python")], ids=lambda page: page.stem
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert len(names) > 2


@every_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        if target.startswith("https://"):
            continue
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings
            ]


@pytest.mark.parametrize(
    "page", [page for page in EXAMPLES if commands(page)], ids=lambda page: page.stem
)
def test_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {main(words) for words in commands(page)} == {0}


@pytest.mark.parametrize(
    "page",
    # The reference's examples are run from their docstrings.
    [page for page in PAGES if blocks(page, "pycon") and page.stem != "reference"],
    ids=lambda page: page.stem,
)
def test_a_page_shows_what_happens(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = run_session("".join(blocks(page, "pycon")), page.name)
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize(
    "page", [page for page in SAMPLES if blocks(page, "pycon")], ids=lambda page: page.stem
)
def test_released_examples_still_show_what_happens(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [block for block in blocks(page, "pycon") if run_session(block, page.name).failed] == []


@every_page
def test_the_files_that_a_page_names_exist(page):
    files = [path.as_posix() for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", page.read_text())
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
