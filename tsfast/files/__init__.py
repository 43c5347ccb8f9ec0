"""Private: reads users' tables.

`read.py` leads a file through these stages:

1. Bytes: `source` fetches and unpacks them, and `formats` tells their kind.
2. Cells of text: `decoding`, `separators` and `splitting` for text, or `regular` in bulk;
   `binary`, `json_tables` and `monash` for the other formats.
3. Named columns: `sections` cuts the file into tables, and `layout` and `header` find the rows of
   data and their names.
4. Roles: `parts` finds the values, times and ids, with `roles`, `times`, `periods` and `wide`.
5. Numbers and ticks: `numerals` and `dates`. Then `arrange` puts each series on its calendar.
"""
