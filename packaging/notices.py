"""Prints the licence notices of the crates that are linked, at the versions in Cargo.lock.

`notices.py APACHE [FLAG...]`: APACHE is where the package's user finds the Apache License, whose terms are not
repeated. The flags choose cargo's features.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
NOTICE_FILE = re.compile("licen[cs]e|unlicense|copying|copyright|notice", re.IGNORECASE)
APACHE_TERMS = re.compile(r" *Apache License\s+Version 2\.0, January 2004.*?END OF TERMS AND CONDITIONS", re.DOTALL)


def cargo(*arguments: str) -> str:
    command = [os.environ.get("CARGO", "cargo"), *arguments, "--locked"]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def linked_crates(flags: list[str]) -> list[dict[str, Any]]:
    """Cargo's record of each. What runs only during the build is left out."""
    _, *lines = cargo("tree", "--edges=normal,no-proc-macro", "--prefix=none", *flags).splitlines()
    records = json.loads(cargo("metadata", "--format-version=1"))["packages"]
    by_release = {(record["name"], f"v{record['version']}"): record for record in records}
    return [by_release[name, version] for name, version in sorted({tuple(line.split()[:2]) for line in lines})]


def texts(crate: dict[str, Any], apache: str) -> list[str]:
    """The notices in a crate's folder. If that holds no licence, a standard one stands in."""
    files = sorted(path for path in Path(crate["manifest_path"]).parent.iterdir() if NOTICE_FILE.match(path.name))
    found = [path.read_text("utf-8") for path in files]
    if not any(path.name.lower().startswith("licen") for path in files):
        found.append(standard_text(crate["name"], crate["license"] or "", crate["authors"]))
    pointer = f"[The terms of the Apache License 2.0 are in {apache}.]"
    return [APACHE_TERMS.sub(lambda _: pointer, text).strip() for text in found]


def standard_text(name: str, licence: str, authors: list[str]) -> str:
    if "MIT" not in re.split(" OR |/", licence):
        sys.exit(f"{name} has no licence file, and there is no standard text for `{licence}`")
    _, terms = (ROOT / "LICENSE-MIT").read_text("utf-8").split("\n", 1)
    return f"Copyright (c) {', '.join(authors) or f'the authors of {name}'}\n{terms}"


def main(apache: str, *flags: str) -> None:
    standard = standard_text("Rust", "MIT", ["The Rust Project Contributors"]).strip()
    # Crates whose notices have the same words share one copy.
    groups = {standard: (standard, ["Rust's standard library (MIT OR Apache-2.0)"])}
    for crate in linked_crates([*flags]):
        for text in texts(crate, apache):
            _, holders = groups.setdefault(" ".join(text.split()), (text, []))
            holders.append(f"{crate['name']} {crate['version']} ({crate['license']})")
    sections = ["\n".join(["=" * 79, *holders, "-" * 79, text]) for text, holders in groups.values()]
    opening = "mpmi is linked with the following software. Each notice is that of the crates above it."
    sys.stdout.buffer.write("\n\n".join([opening, *sections]).encode() + b"\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
