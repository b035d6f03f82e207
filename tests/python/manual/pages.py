"""The code blocks of the manual, and a way to run them.

A block's first line gives its language, and perhaps the name of the file that it is.
"""

import os
import re
import shlex
from collections import namedtuple

from serving import ROOT, run

Block = namedtuple("Block", "language name text")

PAGES = [
    "README.md",
    "CONTRIBUTING.md",
    *(f"docs/{p.name}" for p in sorted(ROOT.glob("docs/*.md"))),
]

# Commands that a test cannot run as they stand, and what does check them.
LEFT_OUT = {
    "./run ": "it is what runs the tests; test_manual.py checks the word after it",
    "sudo ": "they change the machine; test_install.py installs and packages elsewhere",
    "pip install ": "test_others.py installs into a new environment",
    "R CMD INSTALL ": "the fixture r_library installs into a new library",
    "MOTES_CALIBRATION_FITS=": "infer_test runs the same, with fewer fits",
    "docker ": "nothing: they need an engine",
    "kubectl ": "they need a cluster; test_deployment.py validates the manifests",
}

# A server takes free ports on loopback, whatever the page says, and stops by itself.
PRELUDE = """set -euo pipefail
motes-server() {
  local ports=(--listen 127.0.0.1:0 --http 127.0.0.1:0)
  [[ $* != *--worker-only* ]] || ports=()
  command motes-server "$@" "${ports[@]}" --exit-when-idle
}
"""


def blocks(page):
    found = re.findall(r"^```(\S*) ?(.*)\n((?s:.*?))^```$", (ROOT / page).read_text(), re.MULTILINE)
    return [Block(*parts) for parts in found]


def commands(block):
    return block.text.replace("\\\n", "").splitlines()


def script(page):
    """Writes the page's files and runs its commands, in order."""
    lines = [PRELUDE]
    for block in blocks(page):
        if block.name:
            lines.append(f"printf %s {shlex.quote(block.text)} >{block.name}")
        elif block.language == "sh":
            lines += [line for line in commands(block) if not line.startswith(tuple(LEFT_OUT))]
    return "\n".join(lines)


def shell(text, directory, prefix, **variables):
    """Runs outside the checkout, on what is installed under the prefix."""
    if not (directory / "examples").exists():
        (directory / "examples").symlink_to(prefix / "share/motes/examples")
    variables |= {"PATH": f"{prefix}/bin:{os.environ['PATH']}", "CMAKE_PREFIX_PATH": str(prefix)}
    return run("bash", "-c", text, cwd=directory, env=os.environ | variables)
