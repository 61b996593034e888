# Reads a workbook's first sheet into Python values, and prints its rows and units.
import sys

from python_calamine import CalamineWorkbook

header, *rows = CalamineWorkbook.from_path(sys.argv[1]).get_sheet_by_index(0).to_python()
quantity = header.index("quantity")
print(len(rows), int(sum(row[quantity] for row in rows)))
