"""The floor: DuckDB computes the same VM straight from the CSV, with no validation or storage.

Usage: duck.py FOLDER OUTPUT
"""

import sys

import duckdb

_VM = """
CREATE TABLE marks AS
SELECT instrument,
    round(prices.tick_value::DECIMAL(12, 7) * (1 / tick::DECIMAL(12, 2))::INTEGER, 5)
        ::DECIMAL(9, 5) AS k,
    round(settlement_price::DECIMAL(9, 2) * k, 2)::DECIMAL(12, 2) AS value_now
FROM read_csv($folder || '/contracts.csv', all_varchar = true) AS contracts
JOIN read_csv($folder || '/prices.csv', all_varchar = true) AS prices USING (instrument);

CREATE TABLE vm AS
SELECT account, instrument, sum(signed) AS position, sum(signed * one) AS vm
FROM (
    SELECT unnest([buyer, seller]) AS account, unnest([quantity, -quantity]) AS signed, instrument,
        (value_now - round(price * k, 2))::DECIMAL(12, 2) AS one
    FROM read_csv($folder || '/trades.csv', header = true, auto_detect = false, columns = {
        trade_id: VARCHAR, date: DATE, time: VARCHAR, instrument: VARCHAR, buyer: VARCHAR,
        seller: VARCHAR, quantity: INTEGER, price: 'DECIMAL(9, 2)'})
    JOIN marks USING (instrument)
)
GROUP BY ALL
"""

if __name__ == "__main__":
    duckdb.execute(_VM.replace("$folder", "'" + sys.argv[1].replace("'", "''") + "'"))
    duckdb.table("vm").write_csv(sys.argv[2])
