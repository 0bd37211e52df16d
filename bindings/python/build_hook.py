"""Builds the library with cargo, and puts it into the wheel with its header."""

import json
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        cargo = shutil.which("cargo")
        if cargo is None:
            raise RuntimeError("building mpmi needs Rust's cargo on the PATH; see https://rustup.rs")
        command = [cargo, "build", "--release", "--locked", "--lib", "--message-format=json-render-diagnostics"]
        report = subprocess.run(command, cwd=self.root, check=True, stdout=subprocess.PIPE).stdout
        built = (Path(name) for line in report.splitlines() for name in json.loads(line).get("filenames", []))
        library = next(path for path in built if path.name in ("libmpmi.so", "libmpmi.dylib", "mpmi.dll"))

        for file in (library, Path(self.root, "include", "mpmi.h")):
            if version == "editable":
                shutil.copy(file, Path(self.root, "bindings", "python", "mpmi"))
            else:
                build_data["force_include"][str(file)] = f"mpmi/{file.name}"
        # ctypes ties the wheel to a platform, but to no version of Python.
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
