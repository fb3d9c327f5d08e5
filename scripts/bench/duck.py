"""The floor: DuckDB computes the same VM straight from the CSV, with no validation or storage.

Usage: duck.py FOLDER OUTPUT
"""

import sys

import duckdb

_VM = """
COPY (
    WITH marks AS (
        SELECT instrument,
            round(prices.tick_value::DECIMAL(12, 7) * (1 / tick::DECIMAL(12, 2))::INTEGER, 5)
                ::DECIMAL(9, 5) AS k,
            round(settlement_price::DECIMAL(9, 2) * k, 2)::DECIMAL(12, 2) AS value_now
        FROM read_csv($folder || '/contracts.csv', all_varchar = true) AS contracts
        JOIN read_csv($folder || '/prices.csv', all_varchar = true) AS prices USING (instrument)
    ), valued AS (
        SELECT buyer, seller, instrument, quantity,
            quantity * (value_now - round(price * k, 2))::DECIMAL(12, 2) AS gain
        FROM read_csv($folder || '/trades.csv', types = {price: 'DECIMAL(9, 2)'})
        JOIN marks USING (instrument)
    ), sides (account, instrument, quantity, gain) AS (
        SELECT buyer, instrument, quantity, gain FROM valued
        UNION ALL
        SELECT seller, instrument, -quantity, -gain FROM valued
    )
    SELECT account, instrument, sum(quantity) AS position, sum(gain) AS vm FROM sides GROUP BY ALL
) TO $output
"""


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


if __name__ == "__main__":
    folder, output = map(_quoted, sys.argv[1:])
    duckdb.sql(_VM.replace("$folder", folder).replace("$output", output))
