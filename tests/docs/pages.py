"""Reading the docs' examples, and following their commands as a reader would."""

import re
import shlex
import subprocess
from pathlib import Path

from tests.support import ROOT, edit, git

PAGES = [
    path.relative_to(ROOT).as_posix()
    for path in [
        ROOT / "README.md",
        ROOT / "CONTRIBUTING.md",
        *sorted((ROOT / "docs").rglob("*.md")),
    ]
]

_FENCED = re.compile(r"^( *)(```|~~~) *(\w*).*?\n(.*?)^\1\2", re.DOTALL | re.MULTILINE)
_FILE_TOOLS = ("cp", "grep", "mkdir", "sed")


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def fenced(page):
    """Each block's language and text."""
    return [(item[3], item[4]) for item in _FENCED.finditer(text_of(page))]


def blocks(page, language):
    return [text for found, text in fenced(page) if found == language]


def first_block(page, language):
    return blocks(page, language)[0]


def follow(page, command, monkeypatch):
    """Run the page's sh blocks in order. A diff edits plan.yaml, and a text block is output."""
    printed = ""
    for language, text in fenced(page):
        if language == "sh":
            printed = "".join(_run(line, command, monkeypatch) for line in text.splitlines())
        elif language == "text":
            assert text.strip() in printed
        elif language == "diff":
            for old, new in re.findall(r"^-(.*\n)(?:\+(.*\n))?", text, re.MULTILINE):
                edit(Path("plan.yaml"), old, new)


def _run(line, command, monkeypatch):
    program, *arguments = shlex.split(line, comments=True)
    if program == "survplan":
        target = None
        if ">" in arguments:
            *arguments, _, target = arguments
        done = command(*arguments)
        assert done.exit_code == int(line.partition("exits with")[2] or 0), (line, done.output)
        if target:
            Path(target).write_bytes(done.stdout_bytes)
        return done.stderr if target else done.output
    if program == "make":  # it would install and start these tests, so only survplan's lines run
        recipe = re.search(rf"^{arguments[0]}:.*\n((?:\t.*\n)+)", text_of("Makefile"), re.MULTILINE)
        assert recipe, line
        ours = re.findall(r"\$\(BIN\)/(survplan .*)", recipe[1])
        return "".join(_run(item, command, monkeypatch) for item in ours)
    if program == "git":
        return git(".", *arguments)
    if program == "cd":
        monkeypatch.chdir(*arguments)
        return ""
    assert program in _FILE_TOOLS, f"no test knows how to run: {line}"
    return subprocess.run([program, *arguments], check=True, capture_output=True, text=True).stdout
