"""The files that `fairbook replay` reads and writes."""

HEADER = "id,trader,action,side,type,price,amount\n"
SHEETS = "trades", "book", "orders"


def flow_of(folder, rows):
    path = folder / "flow.csv"
    path.write_text(HEADER + rows)
    return path
