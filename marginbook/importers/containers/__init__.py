"""File formats that can hold any table: CSV, workbooks, JSON and Parquet."""
