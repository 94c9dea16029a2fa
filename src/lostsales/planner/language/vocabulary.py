"""What a column's name suggests that it holds. Names only suggest: the numbers decide."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache


class Role(Enum):
    """The kinds of column that a name can give away."""

    UNITS = auto()  # "qty"
    SALES = auto()  # units or money, more often units
    AMOUNT = auto()  # units or money, more often money
    MONEY = auto()
    ITEM = auto()  # a code
    LABEL = auto()  # a description
    VAGUE = auto()  # "ID" or "Name", of who knows what
    PLACE = auto()  # always part of the key
    VARIANT = auto()  # part of the key where it splits an item
    CATEGORY = auto()
    AREA = auto()  # may be a place
    PARTY = auto()  # who bought or sold
    DOCUMENT = auto()  # an order, a receipt or a row
    STATUS = auto()
    CALENDAR = auto()
    OTHER = auto()


NAME_ROLES = (Role.ITEM, Role.LABEL)
UNSURE_ROLES = (None, Role.VAGUE, Role.CATEGORY)
KEY_ROLES = (*NAME_ROLES, *UNSURE_ROLES[1:], Role.PLACE, Role.VARIANT, Role.AREA, Role.PARTY)
MEASURES = (Role.UNITS, Role.SALES, Role.AMOUNT, Role.MONEY)
TOTAL = (
    "totals?|subtotals?|sum|summe|gesamt|gesamtsumme|gesamtergebnis|ergebnis|totale|totaal|"
    "eindtotaal|totalt|summa|suma|average|avg|mean"
)
SUPPLIER = r"^(supplier|vendor|lieferant|fournisseur|proveedor|leverancier)( name)?$"
# The words for each length of period.
PERIOD_WORDS = {
    "year": "year|yr|fy|jahr|année|annee|año|ano|anno|jaar|år|rok",
    "quarter": "quarter|qtr|q|quartal|trimestre|kwartaal",
    "month": "month|mon|mth|m|monat|mois|mes|mês|mese|maand|månad|måned|miesiąc",
    "week": "week|wk|w|cw|kw|woche|kalenderwoche|semaine|sem|semana|settimana|vecka|uge|uke",
    "day": "day|d|tag|jour|día|dia|giorno|dag",
    "period": "period|per|p|t|periode|période|periodo",
}
_NUMBER = "id|no|nr|num|number|nummer|ref|code"
_DOCUMENTS = (
    "order|transaction|trans|txn|invoice|receipt|ticket|bill|check|sales?|document|doc|basket|"
    "delivery|row|line|record|entry|beleg|bon|auftrag|rechnung|commande|facture|pedido"
)
_PLACES = "store|shop|location|warehouse|site|branch|outlet|depot"
_DELIVERY = "delivery|deliver to|ship to|shipping|billing|destination"  # a customer's place
_CALENDAR = "|".join(
    word for words in PERIOD_WORDS.values() for word in words.split("|") if word[1:]
)
_CALENDAR += "|date|datum|fecha|tarih|日付|日期|дата|ds|timestamp|datetime"
_CALENDAR += "|time|hour|minute|weekday|weekend|wochentag|dow"
_CALENDAR += "|doy|dayofweek|dayofyear|weekofyear|weeknum|yearmonth|yearweek|season|uhrzeit|stunde"
_AROUND_CALENDAR = f"{_NUMBER}|of|the|is|name|iso|fiscal|calendar|start|end|ending|starting|index"

# Tried in this order. Those of _OF_NUMBERS say nothing about a column of text.
_SIGNS = {
    Role.CALENDAR: rf"^(({_AROUND_CALENDAR}) )*({_CALENDAR})( ({_CALENDAR}|{_AROUND_CALENDAR}))*$",
    Role.STATUS: r"\b(status|statut|estado|stato|cancell?ed|voided|void|storno|storniert)\b",
    Role.OTHER: (
        r"\b(lead|penalty|holding|fill rate|on hand|on order|in transit|weight|promo|promotion|"
        r"onpromotion|holiday|event|weather|temperature|notes?|comments?|remarks?|uom|unit of|"
        r"currency|returned|refunded|returns|forecast|budget|target|moq|minimum|reorder|"
        r"(pack|case) (size|qty|quantity)|per (pack|case)|(refund|return) (qty|quantity)|"
        r"(opening|closing|in) stock|stock (level|qty|quantity)|balance|inventory$|bestand|"
        r"(movement|transaction|document|order|entry|line|sale) type|bewegungsart|"
        r"(order|deal|basket|ticket) ?size|size (band|class|tier)|"
        r"conversion|factor|faktor|mode|method|priority|carrier|address|coupon|dining|remaining)\b"
        r"|^(unit|stock|pack|open|time of day)$"
    ),
    Role.MONEY: (
        r"\b(price|cost|revenue|turnover|margin|profit|discount|tax|vat|eur|usd|gbp|chf|dollars|"
        r"preis|umsatz|betrag|wert|prix|montant|precio|importe|prezzo|importo|omzet|"
        r"sales (value|amount))\b"
    ),
    Role.UNITS: (
        r"\b(quantity|quantities|qty|units|sold|demand|pieces|pcs|usage|unit sales|menge|absatz|"
        r"anzahl|stück|quantité|quantite|qté|qte|cantidad|unidades|quantità|quantidade|aantal|"
        r"antal|ilość)\b|^y$"
    ),
    Role.DOCUMENT: (
        rf"\b({_DOCUMENTS})( item| line)? ?({_NUMBER})\b|\b(transaction|invoice|receipt|ticket|"
        r"serial|batch|lot)\b|^(order|bill|row|line|index|idx|no|nr)$"
    ),
    Role.AMOUNT: (
        rf"\b(amount|value)\b|\b(total|net|gross) sales\b|^(line |order |item )?({TOTAL})$"
    ),
    Role.SALES: r"\b(sales|actuals?|verkauf|ventes|ventas|vendite)\b",
    Role.PARTY: (
        r"\b(customers?|client|buyer|member|cashier|clerk|sales ?(person|man|rep)|rep|seller|"
        r"employee|staff|operator|agent|server|waiter|user|supplier|vendor|payment|tender|gender|"
        r"email|kunde|kassierer|verkäufer|vendeur|cliente|register|terminal|device)\b|^pos$"
    ),
    Role.PLACE: rf"^(?!.*\b({_DELIVERY})\b).*\b({_PLACES})\b",
    Role.AREA: (
        rf"\b(country|region|state|city|market|channel|territory|zip|postal|land|{_PLACES})\b"
    ),
    Role.VARIANT: (
        r"^(?!.*\b(sku|ean|upc)\b).*\b(size|colou?r|variant|flavou?r|department|dept|plant|werk|"
        r"filiale|lager|magasin|tienda|größe|grösse|farbe|taille|couleur|talla|taglia)\b"
    ),
    Role.CATEGORY: r"\b(category|subcategory|group|class|type|family|brand|segment|product line)\b",
    Role.LABEL: r"\b(description|desc|bezeichnung|désignation|libellé)\b|. (name|title)\b|^title$",
    Role.ITEM: (
        r"\b(item|sku|product|part|article|material|ean|upc|gtin|asin|barcode|stock code|"
        r"unique id|artikel|artikelnummer|produkt|produit|producto|artículo|prodotto|articolo)s?\b"
    ),
    Role.VAGUE: r"\b(code|ref|id|name|key|c[oó]digo|codice|kode?|код)s?\b",
}
# Chinese, Japanese and Korean names have no spaces between their words.
_UNSPACED = {
    Role.OTHER: "在庫|库存|庫存|재고|備考|备注|備註|비고",
    Role.MONEY: "価格|単価|金額|金额|单价|單價|价格|價格|售价|销售额|売上高|가격|단가|금액",
    Role.UNITS: "数量|數量|点数|個数|販売数|销量|銷量|수량",
    Role.PLACE: "店舗|门店|門市|倉庫|仓库|매장|창고",
    Role.CATEGORY: "分類|分类|类别|類別|カテゴリ|분류",
    Role.LABEL: "品名|名称|名稱|품명|품목명",
    Role.ITEM: "商品|单品|單品|品目|品番|产品|產品|物料|상품|품목",
}
_OF_NUMBERS = (Role.UNITS, Role.SALES, Role.AMOUNT)
_PATTERNS = {
    role: re.compile(f"{sign}|{_UNSPACED.get(role, '(?!)')}") for role, sign in _SIGNS.items()
}
# Of names that are written in one word, such as QUANTITYORDERED.
_STEMS = re.compile(
    "(ordered|order|quantity|qty|product|item|store|customer|invoice|price|code|number|line|name|"
    "date|sales|stock|units?|id$)"
)
_HAS_TOTAL = re.compile(rf"\b({TOTAL})\b|all items", re.IGNORECASE)
_PLAIN_TOTAL = re.compile(
    rf"((grand|sub|row|column) )?({TOTAL})( (général|general|geral|complessivo))?|all items"
)


def words(name: str) -> str:
    """A name in lower case, with single spaces for whatever separates its words."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


@lru_cache(maxsize=4096)
def role_of(name: str, numeric: bool = True) -> Role | None:
    """What a column of this name holds, if the name says."""
    if numeric and re.search("[$€£¥]", name):
        return Role.MONEY
    # In "Quantity (- Refund)" or "Country Code (Billing)", the bracket is the lesser part.
    plain = words(re.sub(r"\(.*?\)", " ", name.replace("#", " no ")))
    found = [
        next(
            (r for r, sign in _PATTERNS.items() if _applies(r, numeric) and sign.search(text)), None
        )
        for text in (plain, words(name))
    ]
    if found == [None, None] and name.isalpha() and len(_STEMS.sub("", plain)) < len(plain) / 2:
        return (
            role_of(spaced, numeric)
            if " " in (spaced := words(_STEMS.sub(r" \1 ", plain)))
            else None
        )
    return found[1] if found[0] in (None, Role.SALES, Role.AMOUNT) and found[1] else found[0]


def without_accents(text: str) -> str:
    """Return a text without its letter case, and the accents that exports often drop."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))  # Turkish has two
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _applies(role: Role, numeric: bool) -> bool:
    return numeric or role not in _OF_NUMBERS


def period_unit(name: str) -> str | None:
    """The shortest length of period that a name speaks of, such as "week" for "Year/Week"."""
    said = words(name).replace("of year", "").replace("of month", "").split()
    if said[:3] == ["day", "of", "week"]:
        return None
    units = [unit for unit, known in PERIOD_WORDS.items() if set(said) & set(known.split("|"))]
    return units[-1] if units else None


def mentions_total(name: str) -> bool:
    """Whether a name has a word for a total in it, as a subtotal does, but "Total Care" too."""
    return bool(_HAS_TOTAL.search(name))


def is_total(name: str) -> bool:
    """Whether a row or column of this name is plainly a total."""
    return mentions_total(name) and bool(_PLAIN_TOTAL.fullmatch(words(name)))


def without_total(name: str) -> str:
    """What "North Total" is the total of."""
    return _HAS_TOTAL.sub("", name).strip(" :-")
