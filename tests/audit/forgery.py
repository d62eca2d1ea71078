"""Records that break a rule, with every hash made good."""

import json
import re

from parlaudit.audit.storage.record import NewStep, Record

HEAD = ("format", "step", "kind", "previous", "files")


def steps_of(folder):
    """The steps of the record in `folder`, ready to be changed and written again."""
    return [
        NewStep(
            step.kind,
            {key: value for key, value in step.data.items() if key not in HEAD},
            {name: step.read(name) for name in step.data["files"]},
            step.format,
        )
        for step in Record.existing(folder).steps
    ]


def sealed(steps, folder):
    record = Record(folder)
    for step in steps:
        record.append(step)
    return folder


def edited(step, file, old, new):
    """Replace a pattern once in a file of `step`, and say whether it was there."""
    text = json.dumps(step.data) if file == "step.json" else step.files.get(file, b"").decode()
    text, changes = re.subn(old, new, text, count=1)
    if changes and file == "step.json":
        step.data = json.loads(text)
    elif changes:
        step.files[file] = text.encode()
    return bool(changes)


def resealed(folder, into, file, old, new):
    """A copy of the record with a pattern replaced in the first file that has it."""
    steps = steps_of(folder)
    assert any(edited(step, file, old, new) for step in steps)
    return sealed(steps, into)
