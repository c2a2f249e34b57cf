"""The values of `kind:`. A new kind of study is one module in this folder, and one line here."""

from pkgutil import resolve_name

from ..points.study import Study


def study_type(kind: str) -> type[Study]:
    found: type[Study] = resolve_name(f"{__package__}.{KINDS[kind]}")
    return found


# The module and the class of each kind of study.
KINDS = {
    "ness": "ness.study:NessStudy",
    "onsager": "onsager.study:OnsagerStudy",
    "closed": "closed:ClosedStudy",
    "transient": "transient.study:TransientStudy",
    "cloning": "cloning.study:CloningStudy",
    "escape": "escape.study:EscapeStudy",
}
