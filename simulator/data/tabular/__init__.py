"""Users' own tables, as CSV, workbook or Parquet, however they are titled and spelt."""
