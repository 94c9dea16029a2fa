"""What real exports add to their sales: other movements, units, notes and spare columns.

Each function changes a list of rows, which are dicts by column. A row has its sale under the
writer's own names for the item and the units.
"""

NOTES = ["Total paid by card", "Sent by van, total 4.50", "Call first", "Sum agreed", "Gift"]
# The column's name, and its words for a sale, a receipt, and further movements.
LEDGERS = [
    ("Type", "Sale", "Purchase", "Transfer", "Scrap"),
    ("Transaction Type", "Issue", "Receipt", "Adjustment"),
    ("Tipo", "Salida", "Entrada", "Merma"),
    ("Vorgang", "Verkauf", "Wareneingang", "Umlagerung"),
    ("Laji", "Myynti", "Osto", "Hävikki"),
    ("Fajta", "Eladás", "Beszerzés"),
    ("Dir", "OUT", "IN"),
    ("Mvt", "601", "101", "551"),
    ("Z9", "K", "L", "N"),
]
PLACES = [
    ("From", "To", "WH/Stock", "Partners/Customers", "Partners/Vendors", "Virtual/Scrap"),
    ("Source Location", "Destination Location", "Main", "Customer", "Supplier", "Back room"),
    ("Honnan", "Hová", "Raktár", "Vevő", "Szállító", "Selejt"),
]
HARMLESS = {
    "Payment": ["Cash", "Card", "Transfer"],
    "Channel": ["Web", "Counter"],
    "Delivery area": ["Quay", "Hill", "Mill"],
    "Maksutapa": ["Kortti", "Käteinen"],
    "Order Type": ["Takeaway", "Eat in"],
}


def _with_movements(writer, rows, sale, receipt, further):
    """A large receipt after every fifth sale or so, and now and then a small loss."""
    signed = writer.maybe("signed")
    mixed = []
    for row in rows:
        units = row[writer.units]
        mixed.append(row | sale | {writer.units: -units if signed else units})
        if writer.random.random() < 0.2:
            mixed.append(row | receipt | {writer.units: writer.random.choice([100, 120, 200])})
        if further and writer.random.random() < 0.08:
            lost = writer.random.randint(1, 9) * (-1 if signed else 1)
            mixed.append(row | writer.random.choice(further) | {writer.units: lost})
    return mixed


def ledger_by_type(writer, rows):
    name, *words = writer.pick(*LEDGERS)
    sale, receipt, *further = ({name: word} for word in words)
    return _with_movements(writer, rows, sale, receipt, further)


def ledger_from_and_to(writer, rows):
    source, target, shelf, customer, supplier, elsewhere = writer.pick(*PLACES)
    sale, receipt = {source: shelf, target: customer}, {source: supplier, target: shelf}
    return _with_movements(writer, rows, sale, receipt, [{source: shelf, target: elsewhere}])


def boxes_and_pieces(writer, rows):
    name, piece, box = writer.pick(
        ("UoM", "Each", "Box of 12"),
        ("Unit", "pcs", "Dozen"),
        ("Yksikkö", "kpl", "Ltk 12"),
        ("Sales Unit", "EA", "CS"),
    )
    has_factor = box == "CS" or writer.maybe("factor")
    split = []
    for row in rows:
        boxes, pieces = divmod(row[writer.units], 12)
        for count, unit, size in ((boxes, box, 12), (pieces, piece, 1)):
            factor = {"Conversion Factor": size} if has_factor else {}
            split += [row | {writer.units: count, name: unit} | factor] * (count > 0)
    return split


def notes(writer, rows):
    name = writer.pick("Note", "Memo", "Lisätieto")
    return [row | {name: writer.random.choice([*NOTES, *[""] * 20])} for row in rows]


def harmless_column(writer, rows):
    name = writer.pick(*HARMLESS)
    return [row | {name: writer.random.choice(HARMLESS[name])} for row in rows]


def size_band(writer, rows):
    name = writer.pick("Deal Size", "Band", "Koko")

    def band(units):
        return "Small" if units < 8 else "Medium" if units < 20 else "Large"

    return [row | {name: band(abs(row[writer.units]))} for row in rows]


def voided_names(writer, rows):
    voided = [row | {writer.item: f"{row[writer.item]} (Voided)"} for row in rows[::9]]
    return rows + voided


def meaningless_headers(writer, rows):
    form = writer.pick("col_{}", "F{}", "Column{}", "x{}")
    kept = {"Year", "Month", "Week", "Order Status", "Conversion Factor"}
    names = {name: name if name in kept else form.format(k + 1) for k, name in enumerate(rows[0])}
    return [{names[name]: cell for name, cell in row.items()} for row in rows]


def cluttered(writer, rows):
    """With one of the changes that would misstate the sales, and any of the others."""
    change = writer.pick(None, None, ledger_by_type, ledger_from_and_to, boxes_and_pieces)
    rows = change(writer, rows) if change else rows
    for change in (notes, harmless_column, size_band, voided_names, meaningless_headers):
        rows = change(writer, rows) if writer.maybe(change.__name__, 0.25) else rows
    return rows
