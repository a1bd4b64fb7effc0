"""Reads npm's settings in npm's order: the environment, then the project's, user's and global file."""

import json
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from fairbook.errors import FairbookError

Settings = dict[str, str]

_PREFIX = "npm_config_"
_VARIABLE = re.compile(r"(\\*)\$\{([^${}?]+)(\?)?\}")
_COMMENT = re.compile(r"(?<!\\)[;#].*")
# Where the common installations keep the global file.
_SYSTEM_FILES = (Path("/usr/local/etc/npmrc"), Path("/opt/homebrew/etc/npmrc"), Path("/etc/npmrc"))


def read_settings() -> Settings:
    settings = _from_file(_project() / ".npmrc") | _from_environment()
    settings = _from_file(to_path(settings.get("userconfig") or "~/.npmrc")) | settings
    return _from_file(_global_file(settings)) | settings


def to_path(setting: str) -> Path:
    return Path.home() / setting[2:] if setting.startswith("~/") else Path(setting)


def unset_variable(setting: str) -> str | None:
    """Returns the name of a variable that a setting uses and that is not set.

    As with npm, `${NAME}` stays in a setting if there is no such variable.
    """
    found = _VARIABLE.search(setting)
    return found[2] if found else None


def _from_environment() -> Settings:
    settings = {}
    # Sorted, so that a name in lower case wins over the same in upper case.
    for variable, value in sorted(os.environ.items()):
        if variable.lower().startswith(_PREFIX) and value:
            name = variable[len(_PREFIX) :]
            if not name.startswith("//"):
                name = name[:1].lower() + name[1:].lower().replace("_", "-")
            settings[name] = _expanded(value.strip())
    return settings


def _project() -> Path:
    here = Path.cwd()
    for folder in (here, *here.parents):
        with suppress(OSError):
            if (folder / "package.json").is_file() or (folder / "node_modules").is_dir():
                return folder
    return here


def _global_file(settings: Settings) -> Path:
    if named := settings.get("globalconfig"):
        return to_path(named)
    if prefix := settings.get("prefix") or os.environ.get("PREFIX"):
        return to_path(prefix) / "etc/npmrc"
    node = shutil.which("node")
    files = [Path(node).resolve().parent.parent / "etc/npmrc"] if node else []
    return next((file for file in (*files, *_SYSTEM_FILES) if os.access(file, os.R_OK)), Path(os.devnull))


def _from_file(path: Path) -> Settings:
    try:
        lines = path.read_text("utf-8-sig", errors="replace").splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        # Going on without it could reach a registry that the user has ruled out.
        raise FairbookError(f"cannot read {path}: {error.strerror}") from None

    settings: Settings = {}
    for line in map(str.strip, lines):
        # All that follows is in a section, which holds none of npm's own settings.
        if line.startswith("["):
            break
        if "=" in line and not line.startswith((";", "#")):
            name, value = (_expanded(_unquoted(part.strip())) for part in line.split("=", 1))
            if name.endswith("[]"):
                name = name.removesuffix("[]")
                value = f"{settings.get(name, '')}\n{value}".strip()
            settings[name] = "" if value == "null" else value
    return settings


def _unquoted(text: str) -> str:
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        with suppress(ValueError):
            return str(json.loads(text))
        return text[1:-1]
    return re.sub(r"\\([;#\\])", r"\1", _COMMENT.sub("", text)).strip()


def _expanded(text: str) -> str:
    def value_of(match: re.Match[str]) -> str:
        backslashes, name, is_optional = match.groups()
        written = match[0][len(backslashes) :]
        value = written if len(backslashes) % 2 else os.environ.get(name, "" if is_optional else written)
        return backslashes[: len(backslashes) // 2] + value

    return _VARIABLE.sub(value_of, text)
