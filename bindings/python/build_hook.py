"""Builds the library with cargo, and puts it into the wheel with its header and the notices of its crates."""

import ctypes
import json
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

# The oldest glibc that Rust's standard library runs on.
OLDEST_GLIBC = 17


def run(*command: str) -> bytes:
    # Without this variable, rustc builds for the oldest macOS that it supports, and reports that one.
    environment = {name: value for name, value in os.environ.items() if name != "MACOSX_DEPLOYMENT_TARGET"}
    root = Path(__file__).parents[2]
    return subprocess.run(command, cwd=root, env=environment, check=True, stdout=subprocess.PIPE).stdout


def shared_library(report: bytes) -> Path:
    """The library that cargo's messages name. This Python must be able to load it, as the tag is made for it."""
    built = (Path(name) for line in report.splitlines() for name in json.loads(line).get("filenames", []))
    library = next((path for path in built if path.name in ("libmpmi.so", "libmpmi.dylib", "mpmi.dll")), None)
    if library is None:
        raise RuntimeError(
            "cargo's target yields no shared library, which Python needs; "
            'for musl, set RUSTFLAGS="-C target-feature=-crt-static"'
        )
    try:
        ctypes.CDLL(str(library))
    except OSError as error:
        raise RuntimeError(f"cargo's target does not suit this Python: {error}") from None
    return library


def macos_tag(machine: str) -> str:
    target = f"--target={machine.replace('arm64', 'aarch64')}-apple-darwin"
    printed = run(os.environ.get("RUSTC", "rustc"), "--print=deployment-target", target).decode()
    major, minor = map(int, printed.split("=")[1].split(".")[:2])
    # From macOS 11 on, a tag can name only a major version.
    return f"macosx_10_{minor}_{machine}" if major == 10 else f"macosx_{major + (minor > 0)}_0_{machine}"


def linux_tag(library: bytes, accepted: list[str]) -> str:
    """manylinux for the newest glibc whose symbols the library names. Without glibc, the tag promises nothing."""
    native = next(tag for tag in accepted if tag.startswith("linux_"))
    needed = [int(minor) for minor in re.findall(rb"\0GLIBC_2\.(\d+)", library)]
    if b"\0GLIBC_ABI_DT_RELR" in library:
        needed.append(36)
    tag = f"manylinux_2_{max([OLDEST_GLIBC, *needed])}_{native.removeprefix('linux_')}"
    return tag if tag in accepted else native


def platform_tag(library: Path) -> str:
    if sys.platform == "darwin":
        return macos_tag(platform.machine())
    accepted = list(platform_tags())
    return linux_tag(library.read_bytes(), accepted) if sys.platform == "linux" else accepted[0]


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        cargo = shutil.which("cargo")
        if cargo is None:
            raise RuntimeError("building mpmi needs Rust's cargo on the PATH; see https://rustup.rs")
        library = shared_library(
            run(cargo, "build", "--release", "--locked", "--lib", "--message-format=json-render-diagnostics")
        )
        for file in (library, Path(self.root, "include", "mpmi.h")):
            if version == "editable":
                shutil.copy(file, Path(self.root, "bindings", "python", "mpmi"))
            else:
                build_data["force_include"][str(file)] = f"mpmi/{file.name}"

        notices = library.with_name("THIRD-PARTY-NOTICES")
        notices.write_bytes(run(sys.executable, "packaging/notices.py", "LICENSE-APACHE", "--no-default-features"))
        build_data["force_include"][str(notices)] = f"mpmi-{self.metadata.version}.dist-info/licenses/{notices.name}"

        # ctypes ties the wheel to a platform, but to no version of Python.
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{platform_tag(library)}"
