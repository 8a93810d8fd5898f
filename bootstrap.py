"""Install the project into .venv if need be, then run a command from it.

python bootstrap.py hybridload backtest
python bootstrap.py pytest
python bootstrap.py zensical build --strict
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
ALL_EXTRAS = "[docs,lint,test]"
EXTRAS = {
    "pytest": "[test]",
    "zensical": "[docs]",
    "ruff": "[lint]",
    "lint-imports": "[lint]",
    "mypy": ALL_EXTRAS,
}
LOCK = ROOT / "constraints.txt"


def succeeds(command: "list[str]") -> bool:
    return subprocess.call(command, cwd=ROOT) == 0


def stamp(extras: str) -> Path:
    """The file that marks these extras as installed, for this state of the project's requirements."""
    wanted = LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extras}".encode()
    return ENVIRONMENT / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"


def install(extras: str) -> None:
    """Install at the locked versions, once for each state of the project's requirements."""
    if stamp(extras).exists() or stamp(ALL_EXTRAS).exists():
        return
    print(f"Installing hybridload{extras} into {ENVIRONMENT}.", file=sys.stderr)
    if not any(SCRIPTS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    python, locked = str(SCRIPTS / "python"), ["--quiet", "--constraint", LOCK.name]
    pip = [python, "-m", "pip", "--disable-pip-version-check", "install", *locked]
    uv = [python, "-m", "uv", "pip", "install", "--python", python, *locked]
    if sys.dont_write_bytecode:
        uv.append("--compile-bytecode")
    project = ["--editable", f".{extras}"]
    # uv is many times faster, but only pip knows of a mirror that is set in pip's own configuration.
    if not ((succeeds([*pip, "uv"]) and succeeds([*uv, *project])) or succeeds([*pip, *project])):
        sys.exit("The installation failed; pip's message is above.")
    stamp(extras).touch()


def main(words: "list[str]") -> None:
    if not (3, 11) <= sys.version_info < (3, 15):
        sys.exit("hybridload needs Python 3.11 to 3.14.")
    if not words:
        sys.exit(__doc__)
    install(EXTRAS.get(words[0], ""))
    command = [str(SCRIPTS / words[0]), *words[1:]]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    if not Path(command[0]).exists():
        sys.exit(f"{SCRIPTS} has no command '{words[0]}'.\n\n{__doc__}")
    os.execv(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
