"""Write c2c_hpc/theory/onsager_table.csv from the results of inputs/onsager_table.yaml.

usage: python -m tests.campaigns.shipped_table DIR
"""

import sys

from c2c_hpc import open_results
from c2c_hpc.report.tables import write_csv
from c2c_hpc.results.numbers import record_row

from ..jobs import CHECKOUT

COLUMNS = [
    "h_tilde",
    "N",
    "measured_sweeps",
    *(
        f"{L}_{uv}{err}"
        for L in ("L", "L_local")
        for uv in ("aa", "ah", "hh")
        for err in ("", "_err")
    ),
]

if __name__ == "__main__":
    results = open_results(sys.argv[1])
    assert not results.partial
    rows = [record_row(point) for study in results.values() for point in study]
    table = CHECKOUT / "c2c_hpc" / "theory" / "onsager_table.csv"
    write_csv(table, [{key: row[key] for key in COLUMNS} for row in rows])
