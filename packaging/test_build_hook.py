"""What the wheel's build does on systems other than this one. test-install runs it."""

import json
import sys
import tempfile
import unittest
from pathlib import Path

from packaging.tags import mac_platforms

sys.path.append(str(Path(__file__).parent.parent / "bindings" / "python"))
import build_hook


def report(*files: str) -> bytes:
    return json.dumps({"filenames": files}).encode() + b'\n{"reason": "build-finished"}\n'


class Hook(unittest.TestCase):
    def test_a_target_without_a_usable_library_is_explained(self) -> None:
        static = report("libmpmi.rlib", "libmpmi.a")
        self.assertRaisesRegex(RuntimeError, "no shared library", build_hook.shared_library, static)
        with tempfile.TemporaryDirectory() as folder:
            foreign = Path(folder, "libmpmi.so")
            foreign.write_bytes(b"for another processor")
            self.assertRaisesRegex(RuntimeError, "does not suit", build_hook.shared_library, report(str(foreign)))

    def test_pip_accepts_the_tag_on_macos(self) -> None:
        for machine in ("arm64", "x86_64"):
            tag = build_hook.macos_tag(machine)
            self.assertIn(tag, list(mac_platforms((26, 1), machine)))
            self.assertTrue(tag.endswith(machine), tag)

    def test_the_tag_on_linux_follows_the_newest_symbol(self) -> None:
        accepted = [*(f"manylinux_2_{minor}_aarch64" for minor in range(39, 16, -1)), "linux_aarch64"]
        for names, tag in [
            (b"\0GLIBC_2.9\0GLIBC_2.28\0GLIBC_2.3.4\0", "manylinux_2_28_aarch64"),
            (b"\0GLIBC_2.2.5\0", "manylinux_2_17_aarch64"),
            (b"\0GLIBC_2.34\0GLIBC_ABI_DT_RELR\0", "manylinux_2_36_aarch64"),
        ]:
            self.assertEqual(build_hook.linux_tag(names, accepted), tag)
        self.assertEqual(build_hook.linux_tag(b"", ["musllinux_1_2_x86_64", "linux_x86_64"]), "linux_x86_64")
