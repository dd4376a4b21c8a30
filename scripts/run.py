"""Run the demo or the tests from a checkout, on a machine that has only Python.

    python scripts/run.py demo [options of `asocem demo`]
    python scripts/run.py test [options of pytest]

Python packages go into .venv. System packages are installed with apt-get where that needs no
password; elsewhere this says what is missing.
"""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# Each library or program, and the Debian package that holds it.
QT_LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libGLX_mesa.so.0": "libgl1-mesa-dri",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xinerama.so.0": "libxcb-xinerama0",  # For Qt 5.
}
VIRTUAL_DISPLAY = {"Xvfb": "xvfb", "xauth": "xauth"}
# Without these a few tests are skipped, except under CI, where they fail.
REAL_CLIENTS = {
    "chromium": "chromium",
    "chromedriver": "chromium-driver",
    "relion_autopick": "relion",
}


def is_present(name: str) -> bool:
    if ".so." not in name:
        return shutil.which(name) is not None
    try:
        ctypes.CDLL(name)
    except OSError:
        return False
    return True


def provide(needs: dict[str, str]) -> str:
    """Install what is missing, if we may. Returns advice if something is still missing."""

    def missing() -> list[str]:
        return [name for name in needs if sys.platform == "linux" and not is_present(name)]

    if missing() and shutil.which("apt-get"):
        prefix = [] if os.geteuid() == 0 else ["sudo", "-n"]
        apt = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        if shutil.which(apt[0]):
            subprocess.run([*apt, "update"])
            packages = [needs[name] for name in missing()]
            subprocess.run([*apt, "install", "-y", "--no-install-recommends", *packages])
    if not (names := missing()):
        return ""
    packages = " ".join(needs[name] for name in names)
    return f"Missing: {', '.join(names)}. On Debian or Ubuntu: sudo apt-get install {packages}"


def install(extra: str) -> None:
    """Make .venv, and install the project again whenever its definition has changed."""
    if not PYTHON.exists() and subprocess.run([sys.executable, "-m", "venv", VENV]).returncode:
        shutil.rmtree(VENV, ignore_errors=True)
        sys.exit("Python cannot make an environment. On Debian: sudo apt-get install python3-venv")
    # An editable install finds the napari manifest through a symlink, which Windows may lack.
    editable = (ROOT / "src/napari_asocem/napari.yaml").is_symlink()
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:12]
    stamp = VENV / f"installed-{extra}-{digest}"
    if editable and stamp.exists():
        return
    print(f"Installing napari-asocem[{extra}] into {VENV}", flush=True)
    target = ["--editable"] * editable + [f"{ROOT}[{extra}]"]
    if subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", *target]).returncode:
        sys.exit("The installation failed; see pip's message above.")
    stamp.touch()


def demo(arguments: list[str]) -> int:
    install("all")
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if has_display and (advice := provide(QT_LIBRARIES)):
        print(f"napari may not open. {advice}", flush=True)
    return subprocess.run([PYTHON, "-m", "napari_asocem", "demo", *arguments]).returncode


def test(arguments: list[str]) -> int:
    if advice := provide(VIRTUAL_DISPLAY | QT_LIBRARIES):
        sys.exit(f"The tests need a virtual display. {advice}")
    if advice := provide(REAL_CLIENTS):
        print(f"Some tests cannot run. {advice}", flush=True)
    install("dev")
    # Tests start many processes, which are slow without cached bytecode.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    environment["PATH"] = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}"
    # Each test process has a core, so threads for matrices and drawing would only compete.
    environment |= {"OPENBLAS_NUM_THREADS": "1", "LP_NUM_THREADS": "0"}
    # pytest-xvfb starts a display for each process. A later "-n 0" runs the tests in one.
    in_parallel = ["-n", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
    command = [PYTHON, "-m", "pytest", *in_parallel, *arguments]
    return subprocess.run(command, cwd=ROOT, env=environment).returncode


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 (it runs before anything is installed)
        sys.exit("napari-asocem needs Python 3.11 or later.")
    action = {"demo": demo, "test": test}.get(sys.argv[1] if sys.argv[1:] else "")
    sys.exit(action(sys.argv[2:]) if action else __doc__)
