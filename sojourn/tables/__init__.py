"""Tables as people save them: one reader and one writer for logs and interval tables."""

from sojourn.tables.files.layout import read_table
from sojourn.tables.reading import Reading
from sojourn.tables.table import Table
from sojourn.tables.values.instants import Instants
from sojourn.tables.writing import write_table

__all__ = ["Instants", "Reading", "Table", "read_table", "write_table"]
