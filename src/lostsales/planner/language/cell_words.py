"""What the words in a cell say about its row. They only raise a doubt, or order the offers."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

from lostsales.planner.language.vocabulary import words


class RowKind(Enum):
    """The kinds of row in a sales log or a stock ledger."""

    SALE = auto()
    RETURN = auto()  # from a customer
    CANCELLED = auto()
    MOVEMENT = auto()  # stock that came in, moved or was lost


YES, NO = {"1", "yes", "y", "true", "x", "ja", "oui"}, {"0", "no", "n", "false", "nein", "non"}
# All patterns are matched against lower-case words with no accents.
_VOID = (
    r"cancel\w*|void(ed)?|refunded|returned|failed|rejected|declined|deleted|draft|storn\w+|"
    r"annul\w+|anulad[oa]|geannuleerd|abgebrochen"
)
_SALE = (
    "sales?|sold|ventas?|vendas?|ventes?|vendit[ae]|verkauf|verkoop|salg|forsaljning|sprzedaz|"
    "prodej|satis|penjualan|продажа|реализация|売上|販売|销售|銷售|판매"
)
_KINDS = [
    (
        RowKind.CANCELLED,
        rf"^(order |fully )?({_VOID}|void\w*)( by \w+| order)?$|returned to seller",
    ),
    (
        RowKind.RETURN,
        r"^(sales? |customer )?(returns?|refund|credit note|credit memo|retoure?|gutschrift|"
        r"devolucion|devolucao|reso|iade|zwrot|возврат|返品|退货|退貨|반품)$",
    ),
    (RowKind.SALE, rf"^(?!.*(return|retour|devol|purchas|adjust)).*(\b({_SALE})\b|销售|売上)"),
    (
        RowKind.MOVEMENT,
        r"\b(purchases?|purchased|receipts?|received|receiving|restock\w*|replenish\w*|inbound|"
        r"incoming|inward|transfers?|transferred|scrap\w*|waste|wastage|spoil\w+|damaged?|expired|"
        r"shrinkage|write off|adjust\w*|stock ?take|(stock|cycle) count|reconciliation|"
        r"opening (stock|balance)|inventory loss|production|vendors|suppliers|to (vendor|supplier)|"
        r"grn|po|adj|trf|compras?|entradas?|traslados?|traspasos?|transferencias?|ajustes?|mermas?|"
        r"achats?|receptions?|transferts?|rebut|inventaire|inventario|acquist[oi]|carico|rettifica|"
        r"trasferimento|einkauf|wareneingang|zugang|umlagerung|umbuchung|inventur|verschrottung|"
        r"schwund|inkoop|ontvangst|zakup|alis|pembelian|masuk|приход|закупка|поступление|списание|"
        r"перемещение)\b|^((wh\w*|stock|goods) )?(in|int)$|仕入|入庫|入荷|移動|廃棄|棚卸|采购|採購|"
        r"入库|进货|调拨|报废|盘点|입고|매입",
    ),
    (
        RowKind.SALE,
        r"\b(customers?|invoice|deliver\w+|ship\w*|dispatch\w*|issued?|out|outbound|outgoing|"
        r"outward|order|so|inv|pos|consumption|usage|salidas?|saidas?|sorties?|scarico|abgang|"
        r"warenausgang|keluar|расход)\b|出庫|出荷|出库|출고",
    ),
]
_PATTERNS = [(kind, re.compile(pattern)) for kind, pattern in _KINDS]
_LONGEST = 60  # characters: a longer cell is a sentence
_MARKED_VOID = re.compile(
    rf"(?P<name>.+?) ?([(\[*]+ ?({_VOID}) ?[)\]*]+|[-–:] ?({_VOID}))"
    rf"|([(\[*]+ ?({_VOID}) ?[)\]*]+|({_VOID}) ?(:|[-–] )) ?(?P<name_after>.+)",
    re.IGNORECASE,
)
_NO_NAME = re.compile(
    r"[(\[<#]?(none|null|nan|n/?a|unknown|blank|empty|not set|undefined|no item|custom amount|"
    r"[-–—?.]+)[)\]>]?",
    re.IGNORECASE,
)
_SIZE = re.compile(r"x*[sl]|m|[2-5]xl|small|medium|large", re.IGNORECASE)
_PIECE = re.compile(
    r"|1|ea|each|pcs?|pce|pieces?|units?|unit s|un|und|u|nos|items?|singles?|st|stk|stuck|stuks?|"
    r"unidad(es)?|unidade|unites?|pz|pza|pezzi|szt|kpl|adet|шт|個|个|件|개"
)
_PACK = re.compile(
    r"\b(box|boxes|bx|cases?|cs|cartons?|ctn|crates?|packs?|pk|pkg|pallets?|dozens?|dz|doz|pairs?|"
    r"bags?|trays?|rolls?|bundles?|cajas?|caixas?|cx|karton|kar|kiste|palette|colis|boite|scatola|"
    r"doos|koli|kg|kgs|g|lbs?|oz|l|ml|m|cm)\b|箱|ケース"
)
_COUNTS = {"dozen": 12, "dozens": 12, "dz": 12, "doz": 12, "pair": 2, "pairs": 2}
_SHARES = {"g": ("kg", 0.001), "ml": ("l", 0.001), "cm": ("m", 0.01), "oz": ("lb", 0.0625)}


def _plain(text: str) -> str:
    """Lower-case words, with no accents on Latin letters."""
    letters = unicodedata.normalize("NFD", words(text).replace("ı", "i"))
    return unicodedata.normalize("NFC", re.sub("(?<=[a-z])[\u0300-\u036f]+", "", letters))


@lru_cache(maxsize=4096)
def kind_of(text: str) -> RowKind | None:
    """The kind of row that a cell such as "Goods receipt" speaks of."""
    said = _plain(text) if len(text) <= _LONGEST else ""
    return next((kind for kind, pattern in _PATTERNS if pattern.search(said)), None)


def is_the_word_sale(text: str) -> bool:
    """Whether a cell says "Sale" and no more, which suggests that other rows are none."""
    return bool(re.fullmatch(_SALE, _plain(text)))


def name_marked_void(text: str) -> str | None:
    """Return "Bolt" for a text such as "Bolt (Voided)", and None for any other."""
    marked = len(text) <= 4 * _LONGEST and _MARKED_VOID.fullmatch(text)
    return (marked["name"] or marked["name_after"]) if marked else None


def is_no_name(text: str) -> bool:
    """Whether a cell such as "NONE" only stands in for a missing name."""
    return bool(_NO_NAME.fullmatch(text))


def is_a_size(text: str) -> bool:
    """Whether a cell is a size such as "XL" or "Medium"."""
    return bool(_SIZE.fullmatch(text))


def is_piece(unit: str) -> bool:
    """Whether a unit of measure is a single piece. A blank is taken as one."""
    return bool(_PIECE.fullmatch(_plain(unit)))


def is_unit_of_measure(text: str) -> bool:
    """Whether a cell such as "Each", "kg" or "Box of 12" is a unit and nothing else."""
    without_numbers = re.sub(r"\d+|\b(of|x|de|da)\b", " ", _plain(text))
    return is_piece(text) or (
        without_numbers != _PACK.sub("", without_numbers)
        and not _PACK.sub("", without_numbers).strip()
    )


def stated_size(unit: str, others: list[str]) -> float | None:
    """The size that a unit's name gives: 12 for "Box of 12", or 0.001 for "g" beside "kg"."""
    said, numbers = _plain(unit), re.findall(r"\d+", unit)
    if said in _SHARES:
        larger, share = _SHARES[said]
        return share if larger in map(_plain, others) else None
    is_weight = re.search(r"\d ?(k?g|m?l|oz|lbs?|c?m)\b", said)
    return float(numbers[0]) if len(numbers) == 1 and not is_weight else _COUNTS.get(said)
