"""The values of `kind:`. A new kind of study is one module and one line here."""

from .closed import ClosedStudy
from .ness.study import NessStudy
from .onsager.study import OnsagerStudy
from .study import Study
from .transient.study import TransientStudy

KINDS: dict[str, type[Study]] = {
    "ness": NessStudy,
    "onsager": OnsagerStudy,
    "closed": ClosedStudy,
    "transient": TransientStudy,
}
