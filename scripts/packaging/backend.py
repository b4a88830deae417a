"""Builds the wheel: the Python package, with both programs and their Z3. It is the PEP 517 backend, and a script."""

from __future__ import annotations

import base64
import hashlib
import importlib.util
import os
import platform
import re
import shutil
import stat
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = ["xrpt-offline", "xrpt-online"]
VERSION = re.findall(r'^version = "(.*)"', (ROOT / "Cargo.toml").read_text("utf-8"), re.MULTILINE)[0]
METADATA = f"""\
Metadata-Version: 2.4
Name: xrpt
Version: {VERSION}
Summary: A model-based tester: short tests, proofs of what cannot be reached, and explained failures
License-Expression: MIT OR Apache-2.0
Requires-Python: >=3.9
Description-Content-Type: text/markdown

{(ROOT / "README.md").read_text("utf-8")}"""
ENTRY_POINTS = "[console_scripts]\nxrpt-offline = xrpt._programs:offline\nxrpt-online = xrpt._programs:online\n"


def output(*command: str | Path) -> str:
    return subprocess.check_output(command, cwd=ROOT, encoding="utf-8")


def z3_folder() -> Path:
    """Of the `z3-solver` that pip or scripts/just has installed for the build."""
    spec = importlib.util.find_spec("z3")
    if spec is None or spec.origin is None:
        sys.exit("error: the build needs the package z3-solver; run it as `scripts/just wheel` or through pip")
    return Path(spec.origin).with_name("lib")


def add_programs(folder: Path, licences: Path) -> None:
    if sys.platform != "linux" or not shutil.which("cargo"):
        sys.exit("error: building xrpt needs Linux and Rust 1.95; a built wheel needs no Rust")
    packages = [f"--package={program}" for program in PROGRAMS]
    environment = {**os.environ, "Z3_LIBRARY_PATH_OVERRIDE": str(z3_folder())}
    subprocess.run(["cargo", "build", "--release", "--locked", *packages], cwd=ROOT, env=environment, check=True)
    (folder / "lib").mkdir(parents=True)
    for program in PROGRAMS:
        shutil.copy(ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / program, folder)
        notices = output(sys.executable, Path(__file__).with_name("notices.py"), program)
        (licences / f"CRATES-{program}").write_text(notices, "utf-8")
    analyser = folder / PROGRAMS[0]
    (z3,) = (name for name in output("patchelf", "--print-needed", analyser).split() if name.startswith("libz3."))
    shutil.copy(z3_folder() / z3, folder / "lib")
    # As built, it also looks for libraries where it was linked.
    output("patchelf", "--set-rpath", "$ORIGIN/lib", analyser)


def write_archive(stage: Path, record: str, path: Path) -> None:
    """With fixed dates, so that the same files give the same wheel."""
    lines = []
    with zipfile.ZipFile(path, "w") as archive:

        def add(name: str, data: bytes, mode: int) -> None:
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (stat.S_IFREG | mode) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)

        for file in sorted(own for own in stage.rglob("*") if own.is_file()):
            name, data = file.relative_to(stage).as_posix(), file.read_bytes()
            add(name, data, 0o755 if file.name in PROGRAMS else 0o644)
            digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
            lines.append(f"{name},sha256={digest},{len(data)}\n")
        add(record, "".join([*lines, f"{record},,\n"]).encode(), 0o644)


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    library, release = platform.libc_ver()
    system = f"manylinux_{release.replace('.', '_')}" if library == "glibc" else "linux"
    tag = f"py3-none-{system}_{platform.machine()}"
    wheel = Path(wheel_directory, f"xrpt-{VERSION}-{tag}.whl")
    with tempfile.TemporaryDirectory() as name:
        stage = Path(name)
        info = stage / f"xrpt-{VERSION}.dist-info"
        shutil.copytree(ROOT / "python/xrpt", stage / "xrpt", ignore=shutil.ignore_patterns("__pycache__", ".*"))
        (info / "licenses").mkdir(parents=True)
        for licence in [*ROOT.glob("LICENSE-*"), Path(__file__).with_name("LICENSE-Z3")]:
            shutil.copy(licence, info / "licenses")
        add_programs(stage / "xrpt/bin", info / "licenses")
        (info / "METADATA").write_text(METADATA, "utf-8")
        (info / "WHEEL").write_text(f"Wheel-Version: 1.0\nGenerator: xrpt\nRoot-Is-Purelib: false\nTag: {tag}\n")
        (info / "entry_points.txt").write_text(ENTRY_POINTS)
        wheel.parent.mkdir(parents=True, exist_ok=True)
        # An earlier wheel stays until the new one is whole.
        write_archive(stage, f"{info.name}/RECORD", wheel.with_suffix(".part"))
    return wheel.with_suffix(".part").replace(wheel).name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    name = f"xrpt-{VERSION}"
    with tarfile.open(Path(sdist_directory, f"{name}.tar.gz"), "w:gz") as archive, tempfile.TemporaryDirectory() as own:
        for file in output("git", "ls-files", "-z").split("\0")[:-1]:
            archive.add(ROOT / file, f"{name}/{file}")
        Path(own, "PKG-INFO").write_text(METADATA, "utf-8")
        archive.add(Path(own, "PKG-INFO"), f"{name}/PKG-INFO")
    return f"{name}.tar.gz"


if __name__ == "__main__":
    dist = Path(os.environ.get("XRPT_DIST", ROOT / "target/dist"))
    written = dist / build_wheel(str(dist))
    # pip refuses two versions at once, as in `pip install xrpt-*.whl`.
    for earlier in set(dist.glob("xrpt-*.whl")) - {written}:
        earlier.unlink()
    print(f"wrote {written}")
