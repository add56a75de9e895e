"""The rows of a pressure network."""

import re
from collections.abc import Sequence

from pipesmith.formats.columns import vocabulary
from pipesmith.formats.columns.headers import squashed
from pipesmith.formats.columns.records import Record, RecordReader, match_columns, refusal, refuse, scaled
from pipesmith.formats.documents import Document
from pipesmith.formats.network import roughness
from pipesmith.formats.network.roles import NODE_WORDS, SOURCE_WORDS, VALVE_TYPES, Role, singular_words
from pipesmith.formats.network.topology import Run
from pipesmith.formats.units import UNITS
from pipesmith.outcomes import InvalidInput, some

LOADS = ("demand_lps", "hydrant_flow_lps", "emitter_lps")
_NUMBER = r"(\d{1,9}(?:\.\d{1,20})?(?:e-?\d\d?)?)"
_PAIR = re.compile(rf"(?<![\d.]){_NUMBER}(?:, | ){_NUMBER}(?=$|\s*[;)\]])")
_STATUSES = {"open": "open", "active": "open", "inservice": "open", "closed": "closed", "shut": "closed"}
_STATUSES |= {"cv": "check-valve", "checkvalve": "check-valve"}
_FLAGS = dict.fromkeys(("1", "true", "t", "yes", "y", "x", "ja", "existing"), True)
_FLAGS |= dict.fromkeys(("0", "false", "f", "no", "n", "nein", "new", ""), False)


def pick(values: Document, *keys: str) -> Document:
    return {key: values[key] for key in keys if key in values}


def read_table(role: Role, reader: RecordReader, law: str | None) -> list[Record]:
    layer, table, options = role.layer, role.table, reader.options
    if table in ("nodes", "sources"):
        return reader.read(layer, vocabulary.NODE, table, ("x", "y", "longitude", "latitude") if layer.kind else ())
    if table != "pipes":
        return _devices(role, reader)
    keeps = options.keep or options.allow_parallel or layer.source.process_id == "pressure-check"
    if keeps or match_columns(layer, vocabulary.PIPE, table).keys() & {"existing", "allow_parallel"}:
        unused: tuple[str, ...] = ()
    else:
        friction = layer.source.given.get("friction")
        unused = ("diameter_mm", *(roughness.KEYS if isinstance(friction, dict) and len(friction) > 1 else ()))
    records = reader.read(layer, vocabulary.PIPE, table, unused)
    roughness.name_roughness(records, law, reader)
    return records


def _devices(role: Role, reader: RecordReader) -> list[Record]:
    layer = role.layer
    if layer.kind != "point":
        return reader.read(layer, vocabulary.PUMP if role.table == "pumps" else vocabulary.VALVE, role.table)
    said = singular_words(layer.name).union(*(singular_words(str(cell)) for row in layer.rows for cell in row))
    if role.table == "pumps" or said & set(VALVE_TYPES):
        raise refusal(
            layer,
            f"These {role.table} are points, which show no direction. Draw each as a short line between two nodes, "
            "send the network as an EPANET file, or name the layer in import.layers.ignore.",
        )
    reader.reading.warn("layer-ignored", f"{layer.label}: valves drawn as points were taken as fully open.")
    return []


def find_sources(nodes: Sequence[Record], has_others: bool, reader: RecordReader) -> None:
    """Marks the sources among nodes: by a type column, else by having a head."""
    unmarked = []
    for node in nodes:
        said = singular_words(node.values.get("kind", ""))
        if said & {"pump", *VALVE_TYPES}:
            message = "A pump or a control valve cannot be a point. Draw it as a short line between two nodes."
            raise InvalidInput([node.fault(f'{message} If it is a plain node, set import.fields.kind to "-".')])
        if said & SOURCE_WORDS:
            node.values["is_source"] = has_others = True
        elif not said & NODE_WORDS:
            unmarked.append(node)
    heads = [node for node in unmarked if node.values.get("head_m")]
    if len(heads) > max(2, len(unmarked) / 2) or any(node.values.get("demand_lps") for node in heads):
        if not has_others:
            message = "It is not clear which nodes are sources: heads stand in most rows, or beside a demand."
            raise refusal(heads[0].layer, f"{message} Give a head to sources only, or add a type column.")
        reader.reading.note("ignored", f"{heads[0].layer.label}: heads, which look like the results of a run.")
        return
    for node in heads:
        node.values["is_source"] = True


def node_row(node: Record, reader: RecordReader) -> Document:
    values = node.values
    if values.get("is_source"):
        row = pick(values, "id", "head_m", "elevation_m")
        if not row.get("head_m") and {"elevation_m", "level_m"} <= values.keys():
            row["head_m"] = values["elevation_m"] + values["level_m"]
            reader.reading.note("assumed", f"Tank {row['id']} stands at its initial level.", [row["id"]])
        if values.get("demand_lps"):
            reader.reading.warn("column-ignored", f"{node.place}: the demand of a source was not read.", [row["id"]])
        return row
    row = pick(values, "id", "elevation_m", "demand_lps", "min_pressure_m", "max_pressure_m")
    if values.get("hydrant_flow_lps"):
        row["hydrant"] = {"flow_lps": values["hydrant_flow_lps"]} | pick(values, "open_probability")
    if values.get("emitter_lps"):
        row["emitter_lps"] = values["emitter_lps"] / reader.factor("pressure", node.layer, "emitter") ** 0.5
    return row


def design_limits(values: Document) -> Document:
    row = pick(values, "design_flow_lps")
    if "sizes" in values:
        row["sizes"] = [name.strip() for name in values["sizes"].replace(";", ",").split(",") if name.strip()]
    return row


def pipe_row(run: Run, reader: RecordReader) -> Document:
    record, values = run.whole, run.whole.values
    row = design_limits(values)
    if values.get("minor_loss"):
        row["minor_loss"] = values["minor_loss"] * run.share
    if "status" in values and (status := _STATUSES.get(squashed(values["status"]), "open")) != "open":
        row["status"] = status
    parallel = _flag(record, "allow_parallel")
    is_check = record.layer.source.process_id == "pressure-check"
    if is_check or parallel or _flag(record, "existing") or reader.options.keeps(values.get("pipe") or values["id"]):
        row["existing"] = pick(values, "diameter_mm", *roughness.KEYS[1:])
        if parallel and not is_check:
            row["existing"]["allow_parallel"] = True
    return row


def _flag(record: Record, key: str) -> bool:
    text = record.values.get(key, "")
    if (flag := _FLAGS.get(squashed(text))) is None:
        raise InvalidInput([record.fault(f"{key} is {text[:60]!r}. Write yes or no.")])
    return flag


def pump_row(run: Run, reader: RecordReader) -> Document:
    values = run.whole.values
    row = {key: values[key] for key in ("power_kw", "speed") if values.get(key)}
    if values.get("duty_flow_lps") and values.get("duty_head_m"):
        row.pop("power_kw", None)
        row["curve"] = [[values["duty_flow_lps"], values["duty_head_m"]]]
    row |= _curve(run.whole, reader)
    if not row.keys() & {"curve", "power_kw"}:
        refuse([run.whole.fault(f"Pump {run.id} needs the columns duty_flow and duty_head, or curve, or power_kw.")])
    return row | ({"status": "closed"} if squashed(values.get("status", "")) in ("closed", "off") else {})


def _curve(link: Record, reader: RecordReader) -> Document:
    if "curve" not in link.values:
        return {}
    text = link.values["curve"]
    pairs = re.findall(_PAIR, text)
    if not pairs or re.sub(_PAIR, "", text).strip("[]();, "):
        message = f"curve is {text[:60]!r}. Write pairs of flow and head with decimal points: 0 40; 12.5 32; 25 10."
        raise InvalidInput([link.fault(message)])
    flow, head = (reader.factor(quantity, link.layer, "curve") for quantity in ("flow", "elevation"))
    return {"curve": [[scaled(float(q), flow), scaled(float(h), head)] for q, h in pairs]}


def valve_row(run: Run, reader: RecordReader) -> Document:
    values, layer = run.whole.values, run.whole.layer
    kind = values.get("type", "").lower() or min(singular_words(layer.name) & set(VALVE_TYPES), default="")
    row = pick(values, "diameter_mm", "minor_loss", "setting_m", "setting_lps", "loss_coefficient")
    row |= ({"type": kind} if kind else {}) | _curve(run.whole, reader)
    if "setting" in values:
        key, quantity = {"tcv": ("loss_coefficient", ""), "fcv": ("setting_lps", "flow")}.get(
            kind, ("setting_m", "pressure")
        )
        row[key] = scaled(values["setting"], reader.factor(quantity, layer, "setting") if quantity in UNITS else 1)
    status = squashed(values.get("status", ""))
    return row | ({"status": status} if status in ("open", "closed") else {})


def warn_of_unread(nodes: Sequence[Record], pipes: Sequence[Record], reader: RecordReader) -> None:
    if ids := [node.values["id"] for node in nodes if "pattern" in node.values]:
        message = f"{some(ids)}: patterns are not applied, so the base demand counts."
        reader.reading.warn("column-ignored", f"{message} Give the peak factor in load_cases.", ids)
    odd = [pipe.values for pipe in pipes if squashed(pipe.values.get("status", "open")) not in _STATUSES]
    if odd:
        message = f"The status {some(dict.fromkeys(repr(values['status'][:40]) for values in odd))} was read as open."
        advice = "Remove pipes that are out of use, and list those that exist in import.keep."
        reader.reading.warn("column-ignored", f"{message} {advice}", (values["id"] for values in odd))
