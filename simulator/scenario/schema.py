"""A JSON Schema of the scenario file, for editors. It checks keys and types; `dihedge check` judges the values."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from simulator.data.tabular.trade_table import COLUMNS
from simulator.engine import STRATEGIES
from simulator.instruments import TRADES
from simulator.market import MARKETS
from simulator.pricing import METHODS
from simulator.scenario.scenario import FORMAT, Sections
from simulator.scenario.sweep import SWEPT_SECTIONS
from simulator.scenario.trade_file import TradeFile
from simulator.spec import Registry, Spec

Schema = dict[str, Any]

_REGISTRIES: dict[str, Registry[Any]] = {
    "market": MARKETS,
    "trades": TRADES,
    "methods": METHODS,
    "strategies": STRATEGIES,
}
_OWN_CLASS = {"type": "string", "pattern": r"\.py:\w+$", "description": "Your own class, as file.py:Class."}
_FROM_A_FILE = {"required": ["file"]}


class _ForToml(GenerateJsonSchema):
    """Draft 7, which most editors read; without null, which TOML lacks; and as lenient as the fields' parsers."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        made = super().default_schema(schema)
        return {key: value for key, value in made.items() if key != "default" or isinstance(value, str | int | float)}

    def encode_default(self, default: Any) -> Any:
        """Leave out a table's default: it is not shown, and pydantic 2.10 cannot write one not yet built."""
        return None if isinstance(default, Spec) else super().encode_default(default)

    def function_before_schema(self, schema: Any) -> Schema:
        made = super().function_before_schema(schema)
        if schema["schema"]["type"] == "str":  # a name may be a bare number
            return made | {"type": ["string", "integer"]}
        if made.get("type") == "number":
            return made | {"type": ["number", "string"], "pattern": r"^\s*[+−-]?[\d.,]+([eE][+-]?\d+)?\s*$"}
        if made.get("type") == "array":  # such as contracts = "FJNV"
            return made | {"type": ["array", "string"]}
        return made

    def tuple_schema(self, schema: Any) -> Schema:
        made = {"items" if key == "prefixItems" else key: value for key, value in super().tuple_schema(schema).items()}
        if isinstance(items := made.get("items"), dict) and items.get("type") == ["number", "string"]:
            made["type"] = ["array", "number", "string"]  # a smile of one vol needs no brackets
        return made


def scenario_schema() -> Schema:
    """Return the schema of every kind that is built in, installed or registered. A `file.py:Class` takes any keys."""
    definitions: Schema = {}
    top = _table(Sections, definitions)
    required = {}
    for section, registry in _REGISTRIES.items():
        kinds = {kind: _table(registry.find(kind), definitions) for kind in registry.names()}
        needs = {"allOf": [_when(kind, _needs(table)) for kind, table in kinds.items() if table.get("required")]}
        for table in kinds.values():
            table.pop("required", None)
            table["properties"]["kind"] = {"type": "string"}
        if section == "trades":
            entry = {"type": "object", "if": _FROM_A_FILE, "then": _trade_file(kinds, definitions)}
            entry["else"] = _by_kind({kind: _with_lists(table) for kind, table in kinds.items()})
            needs = {"anyOf": [_FROM_A_FILE, needs]}
        else:
            entry = _by_kind(kinds)
        needs = {} if needs == {"allOf": []} else needs
        is_list = section != "market"
        entries = {"type": "array", "minItems": int(section != "trades"), "items": entry}
        top["properties"][section] = entries if is_list else entry
        required[section] = {"items": needs} if is_list else needs
    top["properties"]["format"]["maximum"] = FORMAT
    top["properties"]["sweep"] = {
        "description": 'One case for each combination of these values: "strategies.0.every" = [1, 5, 21].',
        "type": "object",
        "patternProperties": {rf"^({'|'.join(SWEPT_SECTIONS)})(\.|$)": {"$ref": "#/definitions/SweptValues"}},
        "additionalProperties": False,
    }
    definitions["SweptValues"] = {
        "type": ["array", "object"],
        "minItems": 1,
        "additionalProperties": {"$ref": "#/definitions/SweptValues"},
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **top,
        "title": "dihedge scenario",
        # A required key may be given in the sweep alone.
        "if": {"not": {"required": ["sweep"]}},
        "then": {"properties": required},
        "definitions": definitions,
    }


def _table(spec: type[Spec], definitions: Schema) -> Schema:
    table = spec.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_ForToml)
    definitions |= table.pop("$defs", {})
    return table


def _needs(table: Schema) -> Schema:
    needs = {"required": table["required"]}
    return {"anyOf": [needs, {"required": ["ticker"]}]} if "ticker" in table["properties"] else needs


def _when(kind: str, then: Schema) -> Schema:
    return {"if": {"properties": {"kind": {"const": kind}}, "required": ["kind"]}, "then": then}


def _kind(kinds: Schema) -> Schema:
    return {"anyOf": [{"enum": list(kinds)}, _OWN_CLASS]}


def _by_kind(kinds: Schema) -> Schema:
    rules = [_when(kind, table) for kind, table in kinds.items()]
    return {"type": "object", "required": ["kind"], "properties": {"kind": _kind(kinds)}, "allOf": rules}


def _with_lists(table: Schema) -> Schema:
    """Let any field of a trade be a list, which makes one trade for each value."""

    def one_or_many(field: Schema) -> Schema:
        about = {key: field[key] for key in ("description", "default") if key in field}
        one = {key: value for key, value in field.items() if key not in about}
        return about | {"anyOf": [one, {"type": "array", "minItems": 1, "items": one}]}

    return table | {"properties": {name: one_or_many(field) for name, field in table["properties"].items()}}


def _trade_file(kinds: Schema, definitions: Schema) -> Schema:
    """Return the schema of a trade sheet's table: how the file is read, and defaults for rows of any kind."""
    fields: dict[str, list[Schema]] = {}
    for table in kinds.values():
        for name, field in table["properties"].items():
            if field not in fields.setdefault(name, []):
                fields[name].append(field)
    defaults: Schema = {name: {} for name in COLUMNS} | {name: {"anyOf": forms} for name, forms in fields.items()}
    properties = defaults | _table(TradeFile, definitions)["properties"] | {"kind": _kind(kinds)}
    return {
        "properties": properties,
        "if": {"properties": {"kind": _OWN_CLASS}, "required": ["kind"]},
        "else": {"propertyNames": {"enum": list(properties)}},
    }
