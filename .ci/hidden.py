#!/usr/bin/env python3
"""Checks that an integrator uses only what a stranger's crate could.

That is nothing hidden, and the abilities of a system only through their handles.
"""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INTEGRATORS = [
    "crates/tsm",
    "crates/qss",
    "crates/rk",
    "crates/taylor",
    "crates/bdf",
    "crates/linear",
    "crates/auto",
    "examples/heun",
]
BELOW_INTEGRATORS = [
    "crates/archive",
    "crates/diagnostics",
    "crates/numerics",
    "crates/core",
    "crates/ode",
]

HIDDEN = re.compile(r"#\[doc\(hidden\)\]\s*(?:#\[.*\]\s*)*([^(){}<;=]*?(\w+))\s*(?::\s|[({<;=])")


def sources(crate: str) -> dict[Path, str]:
    """The code of each file, without comments and tests."""
    files = sorted((ROOT / crate / "src").rglob("*.rs"))
    return {f: re.sub(r"//.*", "", f.read_text().split("#[cfg(test)]\nmod ")[0]) for f in files}


def name_of(item: re.Match[str]) -> str:
    """A pattern for the item's name. After a dot, a module's name is some field or method."""
    return rf"(?<!\.){item[2]}" if "mod" in item[1].split() else item[2]


def hidden_uses() -> list[str]:
    """An item is known by its name alone."""
    crates = BELOW_INTEGRATORS + INTEGRATORS
    code = {crate: sources(crate) for crate in crates}
    hidden = {c: {name_of(m) for t in code[c].values() for m in HIDDEN.finditer(t)} for c in crates}
    found = []
    for crate in INTEGRATORS:
        names = sorted(set().union(*(hidden[other] for other in crates if other != crate)))
        pattern = re.compile(rf"(?:\.|::\{{?|, )({'|'.join(names)}|prepare_\w+)\b")
        for file, text in code[crate].items():
            for name in sorted(set(pattern.findall(text))):
                found.append(
                    f"{file.relative_to(ROOT)} uses `{name}`, which is not for integrators"
                )
    return found


problems = hidden_uses()
for problem in problems:
    print(f"hidden: {problem}", file=sys.stderr)
sys.exit(1 if problems else 0)
