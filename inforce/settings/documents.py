"""One TOML document to one model, with errors that name the file, the key, the value and the fix."""

import codecs
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from inforce.errors import SettingsError

T = TypeVar("T")
Document = dict[str, Any]


def read_text(root: Path, name: str) -> str:
    try:
        content = (root / name).read_bytes()
    except FileNotFoundError:
        raise SettingsError(
            f"{root / name} is missing. Name the workspace with -w DIR, or start one with: inforce init DIR"
        ) from None
    except OSError as error:
        raise SettingsError(f"{root / name} cannot be read: {error.strerror}.") from None
    try:
        text = content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_document(root: Path, name: str) -> Document:
    text = read_text(root, name)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{name} is not valid TOML: {error}.{_offending_line(text, str(error))}") from None


def parse(model: type[T], document: Document, name: str) -> T:
    try:
        return TypeAdapter(model).validate_python(document)
    except ValidationError as error:
        raise SettingsError("\n".join(_describe(name, problem) for problem in error.errors())) from None


def _offending_line(text: str, error: str) -> str:
    _, found, place = error.rpartition("(at line ")
    if not found:
        return " Look for a bracket or quote that is never closed."
    line = text.split("\n")[int(place.split(",")[0]) - 1].strip()
    return f" Correct this line: {line[:200]}"


def _describe(name: str, problem: ErrorDetails) -> str:
    key = ".".join(str(part) for part in problem["loc"])
    where = f"{name}, {key}" if key else name
    if problem["type"] == "value_error":
        return f"{where}: {problem['ctx']['error']}"
    if problem["type"] == "missing":
        return f"{where} is missing. Add it."
    if problem["type"] in ("model_type", "dict_type"):
        return f"{where} = {problem['input']!r} must be a table of settings, under a heading such as [{key}]."
    return f"{where} = {problem['input']!r}: {problem['msg'].replace('Input should', 'it must')}."
