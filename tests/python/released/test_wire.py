"""The saved messages have the wire format that was released, whatever they are called now."""

from google.protobuf import descriptor_pb2
from record import RELEASED
from serving import BIN, ROOT, run

# What the store holds whole, by its released name and by today's. The rest are found through these.
ROOTS = {
    "FilterJob": "FilterJob",
    "Pass": "Pass",
    "LikelihoodJob": "LikelihoodJob",
    "LikelihoodTask": "LikelihoodTask",
    "FitJob": "FitJob",
    "FitJobTask": "FitJobTask",
    "CompareJob": "CompareJob",
    "PimhJob": "PimhJob",
    "PimhTask": "PimhTask",
    "PassJob": "PassJob",
    "Origin": "Origin",
    "Rivals": "ComparedFits",
}
SAVED = ".motes.saved."


def messages(path):
    def nested(prefix, listed):
        for message in listed:
            yield f"{prefix}.{message.name}", message
            yield from nested(f"{prefix}.{message.name}", message.nested_type)

    files = descriptor_pb2.FileDescriptorSet.FromString(path.read_bytes()).file
    return dict(each for file in files for each in nested(f".{file.package}", file.message_type))


def test_every_saved_field_keeps_its_number_and_type(tmp_path):
    sources = sorted((ROOT / "core/job/saved").glob("*.proto"))
    includes = [
        "-I",
        ROOT / "proto",
        "-I",
        ROOT,
        "-I",
        BIN.parent / "generated",
        "--include_imports",
    ]
    run("protoc", *includes, "-o", tmp_path / "now.binpb", *sources)
    released, now = messages(RELEASED / "protos.binpb"), messages(tmp_path / "now.binpb")
    pending = [(SAVED + old, SAVED + new) for old, new in ROOTS.items()]
    seen = set()
    while pending:
        old, new = pending.pop()
        if (old, new) in seen:
            continue
        seen.add((old, new))
        fields = {field.number: field for field in now[new].field}
        for field in released[old].field:
            kept = fields[field.number]
            assert (kept.type, kept.label) == (field.type, field.label), f"{old}.{field.name}"
            if field.type_name.startswith(SAVED):
                pending.append((field.type_name, kept.type_name))
            else:
                assert kept.type_name == field.type_name, f"{old}.{field.name}"
    assert {old for old, _ in seen} == {name for name in released if name.startswith(SAVED)}
