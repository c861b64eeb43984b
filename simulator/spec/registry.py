"""Which class each `kind` names."""

from collections.abc import Mapping
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Generic, TypeVar

from simulator.errors import InputError, located
from simulator.spec.base import Kind, suggestion
from simulator.spec.user_code import load_module, read_source

K = TypeVar("K", bound=Kind)


class Registry(Generic[K]):
    """The kinds of one section of a scenario: built in, installed through entry points, or in a user's file."""

    def __init__(self, base: type[K], section: str, built_in: Mapping[str, str]) -> None:
        self.base = base
        self._section = section
        self._kinds: dict[str, str | type[K]] = dict(built_in)
        self._searched_entry_points = False

    def register(self, kind: str, cls: type[K]) -> None:
        """Let scenarios name `cls` as `kind`."""
        self._kinds[kind] = cls

    def names(self) -> list[str]:
        if not self._searched_entry_points:
            self._searched_entry_points = True
            for point in entry_points(group=f"dihedge.{self._section}"):
                self._kinds.setdefault(point.name, point.value)
        return list(self._kinds)

    def find(self, kind: str, folder: Path = Path(), user_files: dict[str, str] | None = None) -> type[K]:
        """Return the class of a kind. The text of a user's file is added to `user_files`, by path."""
        file, _, class_name = kind.rpartition(":")
        if file.endswith(".py"):
            return self._from_file((folder / file).resolve(), class_name, {} if user_files is None else user_files)
        if kind.endswith(".py"):
            raise InputError(f"'{kind}' names a file but no class; write \"{kind}:MyClass\"")
        if kind not in self._kinds and kind not in self.names():
            raise InputError(f"unknown kind '{kind}'; {suggestion(kind, [*self.names(), 'file.py:Class'])}")
        target = self._kinds[kind]
        if isinstance(target, str):
            module, class_name = target.split(":")
            target = self._kinds[kind] = getattr(import_module(module), class_name)
        return target

    def build(self, table: Any, place: str, folder: Path, user_files: dict[str, str]) -> K:
        """Build the object that one table of a scenario describes."""
        if isinstance(table, self.base):
            return table if table.kind else table.model_copy(update={"kind": self._name_of(type(table))})
        if not isinstance(table, Mapping):
            raise InputError(f"{place}: expected a table with a `kind`, not {table!r}")
        if not isinstance(table.get("kind"), str):
            raise InputError(f"{place}.kind: this key is required; use one of: {', '.join(self.names())}")
        with located(f"{place}.kind"):
            cls = self.find(table["kind"], folder, user_files)
        return cls.parse(table, place)

    def _name_of(self, cls: type[K]) -> str:
        path = f"{cls.__module__}:{cls.__name__}"
        return next((kind for kind in self.names() if self._kinds[kind] in (cls, path)), cls.__name__)

    def _from_file(self, path: Path, class_name: str, user_files: dict[str, str]) -> type[K]:
        if str(path) not in user_files:
            user_files[str(path)] = read_source(path)
        module = load_module(str(path), user_files[str(path)])
        classes = {
            name: cls
            for name, cls in vars(module).items()
            if isinstance(cls, type) and issubclass(cls, self.base) and cls.__module__ == module.__name__
        }
        if class_name not in classes:
            remedy = suggestion(class_name, classes) if classes else f"derive it from simulator.{self.base.__name__}"
            raise InputError(f"{path} has no {self.base.__name__} named '{class_name}'; {remedy}")
        if missing := sorted(getattr(classes[class_name], "__abstractmethods__", ())):
            raise InputError(f"{class_name} in {path} lacks the method `{missing[0]}`; define it")
        return classes[class_name]
