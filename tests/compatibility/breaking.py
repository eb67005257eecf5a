"""What a change to the OpenAPI schema would break for a client written against the old one.

Requests may only be loosened. Responses may gain fields, enum values and kinds of object,
but may not lose a field, stop promising one, or take on a new JSON type.
"""

_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def breaking_changes(old, new):
    comparison = _Comparison(old, new)
    found = []
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            after = new["paths"].get(path, {}).get(method)
            changes = comparison.operations(before, after) if after else ["was removed"]
            found += [f"{method.upper()} {path} {change}" for change in changes]
    return found


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def operations(self, before, after):
        if before.get("operationId") != after.get("operationId"):
            yield "has a new operationId"
        yield from self.schemas(_parameters(before), _parameters(after), "parameters", is_sent=True)
        bodies = before.get("requestBody", {}), after.get("requestBody", {})
        if bodies[1].get("required") and not bodies[0].get("required"):
            yield "now needs a body"
        yield from self.contents(*bodies, "body", is_sent=True)
        for status, response in before["responses"].items():
            if status in after["responses"]:
                yield from self.contents(response, after["responses"][status], status, is_sent=False)
            else:
                yield f"no longer answers {status}"

    def contents(self, before, after, where, is_sent):
        for media_type, content in before.get("content", {}).items():
            if (now := after.get("content", {}).get(media_type)) is None:
                yield f"{where} is no longer {media_type}"
            else:
                yield from self.schemas(content.get("schema", {}), now.get("schema", {}), where, is_sent)

    def schemas(self, before, after, where, is_sent, above=()):
        if (pair := (before.get("$ref"), after.get("$ref"))) in above:
            return
        above = (*above, pair) if any(pair) else above
        old_forms, new_forms = _forms(before, self.old), _forms(after, self.new)
        if not is_sent and (added := {f.get("type") for f in new_forms} - {f.get("type") for f in old_forms}):
            yield f"{where} can now be {', '.join(map(str, added))}"
        for form in old_forms:
            like = [other for other in new_forms if other.get("type") in _covering(form.get("type"))]
            if like:
                yield from min(
                    (list(self.forms(form, other, where, is_sent, above)) for other in like), key=len
                )
            elif is_sent:
                yield f"{where} can no longer be {form.get('type')}"

    def forms(self, before, after, where, is_sent, above):
        old_values, new_values = _values(before), _values(after)
        if new_values and (lost := old_values - new_values if old_values else is_sent and {"just anything"}):
            yield f"{where} can no longer be {', '.join(map(str, lost))}"
        if is_sent:
            yield from (f"{where} has a tighter or changed {name}" for name in _tightened(before, after))
        old_required, new_required = set(before.get("required", ())), set(after.get("required", ()))
        for name in new_required - old_required if is_sent else old_required - new_required:
            yield f"{where}/{name} is {'now' if is_sent else 'no longer'} required"
        for name, field in before.get("properties", {}).items():
            if (now := after.get("properties", {}).get(name)) is None:
                yield f"{where}/{name} was removed"
                continue
            if is_sent and "default" in field and not _keeps(now.get("default"), field["default"]):
                yield f"{where}/{name} has a new default"
            yield from self.schemas(field, now, f"{where}/{name}", is_sent, above)
        for inner in ("items", "additionalProperties"):
            if isinstance(before.get(inner), dict) and isinstance(after.get(inner), dict):
                yield from self.schemas(before[inner], after[inner], f"{where}/*", is_sent, above)


def _keeps(default, old):
    """An object that is a default may gain the defaults of new fields."""
    if isinstance(default, dict) and isinstance(old, dict):
        return all(name in default and _keeps(default[name], value) for name, value in old.items())
    return default == old


def _parameters(operation):
    """As if they were the fields of one object."""
    named = {f"{one['in']}:{one['name']}": one for one in operation.get("parameters", ())}
    required = [name for name, one in named.items() if one.get("required")]
    return {"properties": {name: one["schema"] for name, one in named.items()}, "required": required}


def _forms(schema, document):
    if "$ref" in schema:
        return _forms(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    choices = schema.get("anyOf") or schema.get("oneOf")
    return [form for choice in choices for form in _forms(choice, document)] if choices else [schema]


def _covering(json_type):
    return {json_type, None, "number" if json_type == "integer" else None}


def _values(schema):
    return {schema["const"]} if "const" in schema else set(schema.get("enum", ()))


def _tightened(before, after):
    yield from (name for name in _FLOORS if name in after and after[name] > before.get(name, -float("inf")))
    yield from (name for name in _CEILINGS if name in after and after[name] < before.get(name, float("inf")))
    yield from (name for name in ("pattern", "format") if after.get(name) not in (None, before.get(name)))
